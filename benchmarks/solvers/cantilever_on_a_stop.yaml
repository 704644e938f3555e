title: CalculiX, contact
variables:
  E: {distribution: lognormal, mean: 210e3, cov: 0.04}
  h: {distribution: normal, mean: 30, cov: 0.03}
  gap: {distribution: lognormal, mean: 4, cov: 0.25}
  k: {distribution: lognormal, mean: 2000, cov: 0.3}
  P: {distribution: gumbel, mean: 1500, cov: 0.2}
model:
  backend: calculix
  deck: cantilever_on_a_stop.inp
  responses: {prop: {quantity: fz, node: STOP}}
limit_states: {g: 3000 - prop}
