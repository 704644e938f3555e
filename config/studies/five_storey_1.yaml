# A look-alike of example 1, test case 1, of Papadrakakis et al. 1996. Units: m, kN.
title: Five-storey plane frame, the yield stress random
seed: 1
variables:
  fy: {distribution: normal, mean: 240e3, cov: 0.1}
  z: 1
  zb: 1
  zc: 1
  load: {distribution: lognormal, log_mean: 6.3, log_std: 0.2}  # kN at the roof
model:
  backend: frame
  file: ../../fe_models/five_storey.model.yaml
  responses:
    capacity: {quantity: collapse_factor}
limit_states:
  collapse: capacity - load
sampling: {method: sobol, size: 20}
surrogate: {type: neural_network, activation: logistic}
reliability: {method: importance_sampling}
