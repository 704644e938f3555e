variables:
  a: {distribution: normal, mean: 0, std: 1}
  k: {interval: [0, 1]}
model:
  backend: formula
  responses: {y: a + k}
limit_states: {g: 3 - y}
sampling: {method: axial, recentre: true}
reliability: form
