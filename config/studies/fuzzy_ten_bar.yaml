# Balu and Rao 2010, example 4, on the usual ten-bar layout. Units: m, N.
title: Ten-bar truss under fuzzy loads
seed: 1
variables:
  bay: 9.144
  E: 70e9
  x1: {distribution: normal, mean: 1.6129e-3, cov: 0.1}
  x2: {distribution: normal, mean: 1.6129e-3, cov: 0.1}
  x3: {distribution: normal, mean: 1.6129e-3, cov: 0.1}
  x4: {distribution: normal, mean: 1.6129e-3, cov: 0.1}
  x5: {distribution: normal, mean: 1.6129e-3, cov: 0.1}
  P1: {fuzzy: [40338, 44820, 49302]}
  P2: {fuzzy: [40338, 44820, 49302]}
model:
  backend: frame
  file: ../../fe_models/ten_bar.model.yaml
  responses:
    tip: {quantity: uy, node: 2}
limit_states:
  deflection: 1 - abs(tip) / 0.04826
surrogate: none
reliability: {method: hdmr_fft, degree: 2, points: 5}
