# Units: m, kN, years. Remove `given` to see the girder as it was designed.
title: A corroding girder, inspected after 20 years
time: {name: t, to: 80, step: 1}
variables:
  fy: {distribution: lognormal, mean: 390e3, cov: 0.07, unit: kN/m2, characteristic: 0.05}
  rate: {distribution: lognormal, mean: 30e-6, cov: 0.4, truncate: [0, 85e-6], unit: m/year, description: Corrosion}
  G: {distribution: normal, mean: 45, cov: 0.08, unit: kN/m}
  Q: {distribution: gumbel, mean: 25, cov: 0.2, renewed: 1, unit: kN/m, description: The year's greatest load}
model:
  backend: frame
  file: ../../fe_models/girder.model.yaml
  responses:
    stress: {quantity: stress, member: left, end: 2}
limit_states:
  yielding: fy - abs(stress)
given:
  - {survived: 20}
  - {measured: rate * t, value: 0.8e-3, std: 0.15e-3, at: 20}
target: {beta: 3.7, per: step}
