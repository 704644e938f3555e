# Balu and Rao 2010, example 2. Units: in, lb.
title: Cantilever beam under a fuzzy load
seed: 1
variables:
  L: {distribution: lognormal, mean: 30, std: 3}
  b: {distribution: normal, mean: 0.8359, std: 0.08}
  h: {distribution: lognormal, mean: 2.5093, std: 0.25}
  P: {fuzzy: [60, 80, 100]}
  E: 1e7
model:
  backend: formula
  responses:
    tip: 4*P*L**3 / (E*b*h**3)
limit_states: {deflection: 0.15 - tip}
surrogate: none
reliability: {method: hdmr_fft, degree: 2, points: 5}
