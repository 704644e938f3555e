# Balu and Rao 2010, example 3: consolidation of a clay layer. Units: in, psi.
title: Settlement of a clay layer with fuzzy soil data
seed: 1
variables:
  Cc: {distribution: normal, mean: 0.396, cov: 0.25}
  e0: {distribution: normal, mean: 1.19, cov: 0.15}
  H: {fuzzy: [151.2, 168, 184.8]}
  p0: {fuzzy: [3.348, 3.72, 4.092]}
  dp: {fuzzy: [0.45, 0.5, 0.55]}
model:
  backend: formula
  responses:
    settlement: Cc / (1 + e0) * H * log10((p0 + dp) / p0)
limit_states: {serviceability: 2.5 - settlement}
surrogate: none
reliability: {method: hdmr_fft, degree: 2, points: 5}
