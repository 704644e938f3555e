# Its runs are in format-1/, as the first release stored them.
variables:
  x: {distribution: normal, mean: 0, std: 1}
model: {backend: formula, let: {a: x + 1}, responses: {y: a^2}}
limit_states: {g: 9 - y}
