title: CalculiX, buckling in either of two modes
variables:
  E: {distribution: lognormal, mean: 210e3, cov: 0.04}
  h: {distribution: normal, mean: 26, cov: 0.06}
  k: {distribution: lognormal, mean: 5, cov: 0.4}
  load: {distribution: gumbel, mean: 9, cov: 0.12}
model:
  backend: calculix
  deck: buckling_strut.inp
  responses: {critical: {quantity: buckling_factor}}
limit_states: {g: critical - load}
