title: CalculiX, highest nodal von Mises stress
variables:
  E: 210000
  h: {distribution: normal, mean: 40, cov: 0.03}
  N: {distribution: normal, mean: 0, std: 30e3}
  Q: {distribution: normal, mean: 0, std: 700}
  P: {distribution: gumbel, mean: 1500, cov: 0.4}
  fy: {distribution: lognormal, mean: 250, cov: 0.07}
model:
  backend: calculix
  deck: loaded_bracket.inp
  responses: {peak: {quantity: mises, node: NALL, reduce: max}}
limit_states: {g: fy - peak}
