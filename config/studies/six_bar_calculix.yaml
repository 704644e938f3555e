# The balcony truss of Xiao et al. 2014, example 4, solved by CalculiX. Needs `ccx`. Units: in, lb.
title: Six-bar balcony truss in CalculiX
seed: 1
variables:
  P1: {distribution: normal, mean: 495, std: 10, truncate: [465, 525]}
  P2: {distribution: normal, mean: 500, std: 10, truncate: [470, 530]}
  A1: {distribution: normal, mean: 8, std: 0.5, truncate: [6.5, 9.5]}
  A2: {distribution: normal, mean: 8, std: 0.5, truncate: [6.5, 9.5]}
  A3: {distribution: normal, mean: 8, std: 0.5, truncate: [6.5, 9.5]}
  A4: {distribution: normal, mean: 8, std: 0.5, truncate: [6.5, 9.5]}
  A5: {design: [7, 9]}
  A6: {design: [7, 9]}
model:
  backend: calculix
  deck: ../../fe_models/six_bar.inp
  responses:
    u2: {quantity: uy, node: 2}
    u5: {quantity: uy, node: 5}
limit_states:
  node2: 0.0125 - abs(u2)
  node5: 0.021 - abs(u5)
system: series
design_points:
  - {A5: 7, A6: 9}
  - {A5: 7.5, A6: 8.5}
  - {A5: 8, A6: 8}
  - {A5: 8.5, A6: 7.5}
  - {A5: 9, A6: 7}
  - {A5: 9, A6: 8.5}
  - {A5: 9, A6: 9}
sampling: {method: uniform, size: 500}
surrogate: {type: neural_network, hidden: 20}
reliability: {method: monte_carlo, samples: 1e6}
