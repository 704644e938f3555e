# Test results, evidence, quantiles and an array. Its runs are in cache/, and its results in results/chord/.
title: A chord of three bays
project: Hall 2
author: The release's tests
date: "2026-12-24"
reference_period: 50 years
variables:
  fy: {distribution: lognormal, data: {file: coupons.csv, column: fy}, characteristic: 0.05, unit: MPa}
  a: {distribution: normal, mean: 200, std: 20, characteristic: 0.95, description: Stress in the first bay}
  b: {distribution: normal, mean: 190, std: 25, source: Made up}
model: {backend: python, function: "model.py:evaluate", inputs: [a, b], responses: [stress]}
let: {worst: max(stress)}
limit_states: {yielding: fy - worst}
given: [fy > 250]
quantiles: {a: [0.95]}
target: {beta: 2}
sampling: {size: 12}
surrogate: quadratic
