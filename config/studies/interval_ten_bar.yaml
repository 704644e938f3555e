# After Peng et al. 2015, case 2: random areas and modulus, interval loads. The limit is ours. Units: m, kN.
title: Ten-bar truss under interval loads
seed: 1
variables:
  bay: 1
  E: {distribution: normal, mean: 2e6, cov: 0.01}
  x1: {distribution: normal, mean: 0.36, cov: 0.1, sample_range: [0.216, 0.504]}
  x2: {distribution: normal, mean: 0.36, cov: 0.1, sample_range: [0.216, 0.504]}
  x3: {distribution: normal, mean: 0.36, cov: 0.1, sample_range: [0.216, 0.504]}
  x4: {distribution: normal, mean: 0.36, cov: 0.1, sample_range: [0.216, 0.504]}
  x5: {distribution: normal, mean: 0.36, cov: 0.1, sample_range: [0.216, 0.504]}
  P1: {interval: [76, 84]}
  P2: {interval: [9.5, 10.5]}
model:
  backend: frame
  file: ../../fe_models/ten_bar.model.yaml
  responses:
    tip: {quantity: uy, node: 2}
limit_states:
  deflection: 5.4e-4 - abs(tip)
sampling: {method: sobol, size: 256}
surrogate: {type: neural_network}
reliability: {method: importance_sampling}
