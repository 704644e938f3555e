# A made-up office building. Its beams are held sideways by the floors, and its columns out of the frame's plane.
title: A four-storey steel building, checked member by member
reference_period: 50 years
variables:
  fy: {distribution: lognormal, nominal: 355, bias: 1.12, cov: 0.07, unit: MPa, description: Yield strength}
  G: {distribution: normal, nominal: 4, cov: 0.08, unit: kN/m², description: Floors and finishes}
  Q50: {distribution: gumbel, nominal: 3, bias: 0.7, cov: 0.3, unit: kN/m², description: Greatest imposed load}
  Q1: {distribution: gamma, mean: 0.6, cov: 0.6, unit: kN/m², description: Ordinary imposed load}
  S50: {distribution: gumbel, nominal: 1.0, cov: 0.22, unit: kN/m², description: Greatest snow}
  S1: {value: 0.3, unit: kN/m², description: Ordinary snow}
  W50: {distribution: gumbel, nominal: 1.0, bias: 0.8, cov: 0.3, unit: kN/m², description: Greatest wind}
  W1: {value: 0.3, unit: kN/m², description: Ordinary wind}
  theta: {distribution: lognormal, mean: 1, cov: 0.08, description: Model uncertainty of a cross-section}
  theta_b: {distribution: lognormal, mean: 0.95, cov: 0.1, description: Model uncertainty of buckling}
let:
  sway_limit: 14.5 / 250
model:
  backend: frame
  file: ../../fe_models/steel_building.model.yaml
  responses:
    section: {check: abs(N) / (A * fy) + abs(Mz) / (Zz * fy), members: all}
    buckling:                   # N over its buckling resistance in the frame's plane, by a column curve in one formula
      check: abs(N) * (1 + (A * fy * L^2 / (pi^2 * E * Iz))^1.34)^(1 / 1.34) / (A * fy) + 0.7 * abs(Mz) / (Zz * fy)
      members: [cA1, cB1, cC1, cD1, cA2, cB2, cC2, cD2, cA3, cB3, cC3, cD3, cA4, cB4, cC4, cD4]
    sway: {quantity: ux, node: A4}
limit_states:
  yielding: 1 - theta * section
  buckling: 1 - theta_b * buckling
  swaying: sway_limit - abs(sway)
system: none
surrogate: none                 # a linear frame of this size is solved as fast as it could be predicted
reliability: {target_cov: 0.02}
target: {yielding: {beta: 3.8}, buckling: {beta: 3.8}, swaying: {beta: 1.5}}
