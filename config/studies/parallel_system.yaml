# Xiao et al. 2014, example 3: a parallel system of two modes.
title: Parallel system of two modes
seed: 1
variables:
  X1: {distribution: normal, mean: 2, std: 1, truncate: [0, 5]}
  X2: {distribution: normal, mean: 5, std: 1, truncate: [2, 8]}
  X3: {distribution: normal, mean: 10, std: 1, truncate: [7, 13]}
  X4: {design: [3, 7]}
model:
  backend: formula
  responses:
    z1: X1*X2/X4 + X3 - 10
    z2: X1**2/X3 + 2*X2 - X4 - 6
limit_states: {first: z1, second: z2}
system: parallel
design_points: [{X4: 3}, {X4: 4}, {X4: 5}, {X4: 6}, {X4: 7}]
sampling: {method: uniform, size: 250}
surrogate: {type: neural_network, hidden: 10}
reliability: {method: monte_carlo, samples: 1e6}
