# A cantilever of solid elements in CalculiX, with a limit on its von Mises stress. Needs `ccx`. Units: mm, N.
# By beam theory the stress is 6 P L / (b h^2). All variables are lognormal, so Pf is then known exactly.
title: Solid cantilever with a stress limit
seed: 1
variables:
  L: 2000
  E: 210000
  b: {distribution: lognormal, mean: 50, cov: 0.02}
  h: {distribution: lognormal, mean: 100, cov: 0.02}
  P: {distribution: lognormal, mean: 8000, cov: 0.2}
  fy: {distribution: lognormal, mean: 355, cov: 0.07}
model:
  backend: calculix
  deck: ../../fe_models/solid_cantilever.inp
  responses:
    stress: {quantity: mises, node: ROOT_TOP, reduce: mean}
    deflection: {quantity: uy, node: TIP_AXIS, reduce: mean}
limit_states:
  yield: fy - stress
