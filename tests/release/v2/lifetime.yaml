# Its results are in results/lifetime/.
time: {name: t, to: 3, step: 1}
variables:
  Q: {distribution: normal, mean: 0, std: 1, renewed: 1}
limit_states: {g: 3 - 0.1 * t - Q}
target: {beta: 2, per: step}
