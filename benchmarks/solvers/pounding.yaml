title: OpenSees, an isolated deck that strikes its abutment
variables:
  m: {distribution: lognormal, mean: 1, cov: 0.08}
  k: {distribution: lognormal, mean: 40, cov: 0.15}
  zeta: {distribution: lognormal, mean: 0.1, cov: 0.25}
  gap: {distribution: normal, mean: 0.1, cov: 0.1}
  pga: {distribution: lognormal, mean: 2, cov: 0.3}
model:
  backend: opensees
  script: "opensees_models.py:pounding"
  responses: [shear]
limit_states: {g: 20 - shear}
