# Xiao et al. 2014, example 1, with the section's mechanics restored (see docs/validation.md). Units: mm, kN, MPa.
title: Composite beam with 19 truncated variables
seed: 1
variables:
  A: {design: [95, 105]}
  B: {distribution: normal, mean: 200, std: 0.2, truncate: [199.4, 200.6]}
  C: {distribution: normal, mean: 80, std: 0.2, truncate: [79.4, 80.6]}
  D: {distribution: normal, mean: 20, std: 0.2, truncate: [19.4, 20.6]}
  L1: {distribution: normal, mean: 200, std: 1, truncate: [197, 203]}
  L2: {distribution: normal, mean: 400, std: 1, truncate: [397, 403]}
  L3: {distribution: normal, mean: 600, std: 1, truncate: [597, 603]}
  L4: {distribution: normal, mean: 800, std: 1, truncate: [797, 803]}
  L5: {distribution: normal, mean: 1000, std: 1, truncate: [997, 1003]}
  L6: {distribution: normal, mean: 1200, std: 1, truncate: [1197, 1203]}
  L: {distribution: normal, mean: 1400, std: 1, truncate: [1394, 1403]}
  P1: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  P2: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  P3: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  P4: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  P5: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  P6: {distribution: gumbel_min, mean: 15, std: 1.5, truncate: [5, 19]}
  Ea: {distribution: normal, mean: 70, std: 7, truncate: [49, 91]}
  Ew: {distribution: normal, mean: 8.75, std: 0.875, truncate: [6.125, 11.375]}
  S: {distribution: gumbel_min, mean: 25, std: 2.5, truncate: [16, 35]}
model:
  backend: formula
  let:
    plate: Ea / Ew * C * D
    reaction: (P1*(L - L1) + P2*(L - L2) + P3*(L - L3) + P4*(L - L4) + P5*(L - L5) + P6*(L - L6)) / L
    moment: reaction*L3 - P1*(L3 - L1) - P2*(L3 - L2)
    centroid: (A*B**2/2 + plate*(B + D/2)) / (A*B + plate)
    inertia: A*B**3/12 + A*B*(centroid - B/2)**2 + plate*D**2/12 + plate*(B + D/2 - centroid)**2
  responses:
    stress: 1000 * moment * centroid / inertia
limit_states:
  strength: S - stress
design_points: [{A: 95}, {A: 97}, {A: 99}, {A: 101}, {A: 103}, {A: 105}]
sampling: {method: uniform, size: 1000}
surrogate: {type: neural_network, hidden: 20}
reliability: {method: monte_carlo, samples: 4e6}
