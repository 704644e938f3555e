# Every top-level key. Its runs are in cache/, and its results in results/.
name: release
title: A study with every key
seed: 3
variables:
  a: {distribution: normal, mean: 10, std: 1, truncate: [6, 14]}
  b: {distribution: lognormal, mean: 5, cov: 0.1, sample_range: [3, 8]}
  c: 2
  t: {interval: [0, 1]}
  f: {fuzzy: [0, 1, 2]}
  d: {design: [60, 80]}
correlation: [[a, b, 0.2]]
model: {backend: python, function: "model.py:evaluate", inputs: [a, b], responses: [y], on_failure: fail}
limit_states: {first: d - y - t - f, second: d + c - y}
system: {cut_sets: [[first], [first, second]]}
design_points: {grid: {d: 2}}
sampling: {method: uniform, size: 40}
surrogate: {type: pce, degree: 3}
adaptive: {max_evaluations: 60, batch: 4, tolerance: 0.1}
reliability: {method: monte_carlo, samples: 5e4, alpha_levels: [0, 1], bounds: envelope}
verify: {runs: 8}
sweep: {t: [0, 2]}
target: {beta: 2}
sensitivity: {method: sobol, samples: 256}
optimize: {minimize: d, subject_to: {system: {pf: 0.01}}}
execution: {batch_size: 40, threads: 1, mem_mb: 1000, runtime: 10, max_parallel: 2}
