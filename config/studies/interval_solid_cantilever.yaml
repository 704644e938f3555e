# The method of Peng et al. 2015 on a solid model, in place of its locking mechanism. Needs `ccx`. Units: mm, N.
# `sweep` gives the bounds against the width of each interval, all from the one set of runs.
title: Solid cantilever with an interval load and span
seed: 1
variables:
  E: 210000
  b: {distribution: lognormal, mean: 50, cov: 0.02}
  h: {distribution: lognormal, mean: 100, cov: 0.02}
  fy: {distribution: lognormal, mean: 355, cov: 0.07}
  P: {interval: [10500, 11500]}
  L: {interval: [1950, 2050]}
model:
  backend: calculix
  deck: ../../fe_models/solid_cantilever.inp
  responses:
    stress: {quantity: mises, node: ROOT_TOP, reduce: mean}
limit_states:
  yield: fy - stress
sampling: {method: sobol, size: 64}
surrogate: {type: neural_network}
reliability: {method: form}
sweep:
  P: [0, 1000, 2000, 3000]
  L: [0, 100, 200, 300]
