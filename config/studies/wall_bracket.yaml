# Most features at once: CalculiX, correlated and truncated loads, an interval, a fuzzy load, two limit states,
# adaptive rounds, runs that fail, and an optimum. Needs `ccx`; add --profile slurm on a cluster. Units: mm, N.
title: Wall bracket with a rusting tie
variables:
  G: {distribution: normal, mean: 30e3, std: 3e3, truncate: [21e3, 39e3]}
  Q: {distribution: gumbel, mean: 20e3, std: 5e3, truncate: [0, 60e3]}
  snow: {fuzzy: [0, 3e3, 6e3]}
  rust: {interval: [0, 0.08]}
  weld: {distribution: lognormal, mean: 260, cov: 0.07}
  A: {design: [100, 800]}
correlation: [[G, Q, 0.4]]
model:
  backend: calculix
  deck: ../../fe_models/wall_bracket.inp
  responses:
    sag: {quantity: uy, node: 3}
    pull: {quantity: fy, node: 2}
limit_states:
  sagging: 6 - abs(sag)
  welding: weld - pull * 5/3 / (A * (1 - rust))
design_points: [{A: 520}, {A: 600}]
reliability: {alpha_levels: [0, 0.5, 1]}
sensitivity: sobol
optimize: {minimize: A, subject_to: {system: {beta: 3}}}
