title: Plastic collapse, a strength for each member
variables:
  Mc01: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc11: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc21: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc02: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc12: {distribution: lognormal, mean: 150, cov: 0.1}
  Mc22: {distribution: lognormal, mean: 150, cov: 0.1}
  Mb01: {distribution: lognormal, mean: 140, cov: 0.1}
  Mb11: {distribution: lognormal, mean: 140, cov: 0.1}
  Mb02: {distribution: lognormal, mean: 140, cov: 0.1}
  Mb12: {distribution: lognormal, mean: 140, cov: 0.1}
  H: {distribution: gumbel, mean: 50, cov: 0.25}
  q1: {distribution: gumbel, mean: 28, cov: 0.18}
  q2: {distribution: gumbel, mean: 26, cov: 0.18}
model:
  backend: frame
  file: two_bay_collapse.model.yaml
  responses: {factor: {quantity: collapse_factor}}
limit_states: {g: factor - 1}
