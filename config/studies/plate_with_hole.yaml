# A stress raiser on two meshes: 800 elements give the answer, and 32 help to find it. Needs `ccx`. Units: mm, N.
title: Plate with a hole, fine and coarse
variables:
  n: 20
  r: {distribution: normal, mean: 20, std: 1.5}
  t: {distribution: lognormal, mean: 4, cov: 0.03}
  Fx: {distribution: gumbel, mean: 55e3, cov: 0.15}
  Fy: {distribution: normal, mean: 15e3, std: 5e3}
  fy: {distribution: lognormal, mean: 420, cov: 0.06}
model:
  backend: calculix
  deck: ../../fe_models/plate_with_hole.inp
  responses:
    peak: {quantity: mises, node: all}
  coarse: {set: {n: 4}, cost: 0.1}
limit_states:
  yielding: fy - peak
