variables:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
  n: 10
model:
  backend: formula
  responses: {y: sinh((a + b) / 3) * (1 - 1 / n)}
  coarse: {set: {n: 4}, cost: 0.1}
limit_states: {g: 1.8 - y}
target: {beta: 2.5}
adaptive: {reuse: true, until: target}
