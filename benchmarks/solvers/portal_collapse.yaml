title: Plastic collapse, three mechanisms
variables:
  Mc01: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc11: {distribution: lognormal, mean: 150, cov: 0.1}
  Mb01: {distribution: lognormal, mean: 130, cov: 0.1}
  H: {distribution: gumbel, mean: 70, cov: 0.25}
  q: {distribution: gumbel, mean: 28, cov: 0.18}
model:
  backend: frame
  file: portal_collapse.model.yaml
  responses: {factor: {quantity: collapse_factor}}
limit_states: {g: factor - 1}
