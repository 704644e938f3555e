title: CalculiX, plasticity
variables:
  E: {distribution: lognormal, mean: 210e3, cov: 0.04}
  h: {distribution: normal, mean: 50, cov: 0.02}
  fy: {distribution: lognormal, mean: 200, cov: 0.07}
  hardening: {distribution: lognormal, mean: 4000, cov: 0.2}
  P: {distribution: gumbel, mean: 5000, cov: 0.15}
  N: {distribution: normal, mean: 0, std: 40e3}
model:
  backend: calculix
  deck: yielding_cantilever.inp
  responses: {tip: {quantity: uz, node: 4}}
limit_states: {g: 20 - tip}
