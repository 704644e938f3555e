# Balu and Rao 2010, example 1. It has two failure regions, which one cut point cannot see:
# hdmr_fft notices, and says so. With `method: importance_sampling` the result is right.
title: A function with two failure regions and a fuzzy variable
seed: 1
variables:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {fuzzy: [-1, 0, 1]}
model:
  backend: formula
  responses:
    z: 8 - 0.32*(x1 - 1)**2*x2**2 - x2 + x3**3 - 0.2*sin(x1*x3)
limit_states: {margin: z}
surrogate: none
reliability: {method: hdmr_fft, degree: 2, points: 5}
