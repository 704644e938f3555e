# A look-alike of example 1, test case 3, of Papadrakakis et al. 1996. Units: m, kN.
title: Five-storey plane frame, the yield stress and the moduli of beams and of columns random
seed: 1
variables:
  fy: {distribution: normal, mean: 240e3, cov: 0.1}
  z: 1
  zb: {distribution: normal, mean: 1, cov: 0.05}
  zc: {distribution: normal, mean: 1, cov: 0.05}
  load: {distribution: lognormal, log_mean: 6.3, log_std: 0.2}  # kN at the roof
model:
  backend: frame
  file: ../../fe_models/five_storey.model.yaml
  responses:
    capacity: {quantity: collapse_factor}
limit_states:
  collapse: capacity - load
sampling: {method: sobol, size: 60}
surrogate: {type: neural_network, activation: logistic}
reliability: {method: importance_sampling}
