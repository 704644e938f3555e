# Needs OpenSeesPy. Units: m, kN, s.
title: Fragility of a yielding frame under synthetic records
variables:
  pga: {distribution: lognormal, median: 0.15, log_std: 0.6, unit: g, description: The greatest in 50 years}
  record: {values: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20], ordered: false}
  fy: {distribution: lognormal, mean: 300e3, cov: 0.07, unit: kN/m2}
  capacity: {distribution: lognormal, median: 1, log_std: 0.25, description: Scatter of the drift limits}
model:
  backend: opensees
  script: "../../fe_models/shaken_frame.py:shake"
  inputs: [pga, record, fy]
  responses: [drift]
limit_states:
  moderate: 0.01 * capacity - drift
  severe: 0.025 * capacity - drift
system: none
fragility: {intensity: pga, at: [0.2, 0.4, 0.6, 0.9, 1.3]}
