title: Second-order frame, highest stress, or instability
variables:
  E: {distribution: lognormal, mean: 2.1e8, cov: 0.04}
  Ic1: {distribution: lognormal, mean: 3e-5, cov: 0.12}
  Ic2: {distribution: lognormal, mean: 3e-5, cov: 0.12}
  Ib1: {distribution: lognormal, mean: 6e-5, cov: 0.12}
  Ib2: {distribution: lognormal, mean: 6e-5, cov: 0.12}
  P: {distribution: gumbel, mean: 1300, cov: 0.2}
  H: {distribution: normal, mean: 0, std: 3}
model:
  backend: frame
  file: swaying_frame.model.yaml
  responses: {stress: {quantity: stress, members: all}}
limit_states: {g: 400e3 - abs(stress)}
