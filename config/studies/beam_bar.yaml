# Xiao et al. 2014, example 2: a series system of three modes.
title: Cantilever beam and bar, a series system
seed: 1
variables:
  T: {distribution: normal, mean: 250, std: 100, truncate: [0, 550]}
  M: {distribution: normal, mean: 200, std: 50, truncate: [50, 350]}
  P: {distribution: normal, mean: 60, std: 10, truncate: [30, 90]}
  L: {design: [4.5, 5.5]}
model:
  backend: formula
  responses:
    z1: T - 5*P/16
    z2: M - L*P/3
    z3: M + 2*L*T - L*P
limit_states: {bar: z1, hinge: z2, mechanism: z3}
system: series
design_points: [{L: 4.5}, {L: 4.7}, {L: 4.9}, {L: 5.1}, {L: 5.3}, {L: 5.5}]
sampling: {method: uniform, size: 500}
surrogate: {type: neural_network, hidden: 10}
reliability: {method: monte_carlo, samples: 1e6}
