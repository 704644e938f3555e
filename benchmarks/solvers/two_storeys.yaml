title: OpenSees, storey drifts in an earthquake
variables:
  m: {distribution: lognormal, mean: 1, cov: 0.1}
  k1: {distribution: lognormal, mean: 400, cov: 0.1}
  k2: {distribution: lognormal, mean: 300, cov: 0.1}
  f1: {distribution: lognormal, mean: 5, cov: 0.12}
  f2: {distribution: lognormal, mean: 3.3, cov: 0.12}
  zeta: {distribution: lognormal, mean: 0.04, cov: 0.3}
  pga: {distribution: lognormal, mean: 2, cov: 0.35}
model:
  backend: opensees
  script: "opensees_models.py:two_storeys"
  responses: [drift]
limit_states: {g: 0.07 - max(drift)}
