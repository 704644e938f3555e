# Peng et al. 2015, case 1, as printed. The paper's own table does not follow from it; see docs/validation.md.
title: A function of random and interval variables
seed: 1
variables:
  x1: {distribution: normal, mean: 1.2, std: 0.12}
  x2: {distribution: normal, mean: 0.8, std: 0.02}
  y1: {interval: [4, 4.5]}
  y2: {interval: [1.6, 1.64]}
model:
  backend: formula
  responses:
    z: x1*x2**2*y1 / ((sqrt(y2) - 1)*(y1 - x1)) + exp(0.1*(x1 + x2 - 1) + 1) - exp(0.18*(y1 - y2) + 2.5) + 14
limit_states: {margin: z}
sampling: {method: sobol, size: 120}
surrogate: {type: neural_network}
reliability: {method: form}
