title: OpenSees, two braces that break
variables:
  k: {distribution: lognormal, mean: 100, cov: 0.1}
  kb: {distribution: lognormal, mean: 300, cov: 0.1}
  r1: {distribution: lognormal, mean: 7, cov: 0.12}
  r2: {distribution: lognormal, mean: 8, cov: 0.12}
  fy: {distribution: lognormal, mean: 14, cov: 0.08}
  H: {distribution: gumbel, mean: 9, cov: 0.2}
model:
  backend: opensees
  script: "opensees_models.py:brittle_braces"
  responses: [sway]
limit_states: {g: 0.12 - sway}
