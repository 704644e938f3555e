# A plate in compression with an initial bow in the shape of its first buckling mode. It buckles at 109 MPa.
# Needs `ccx`. Units: mm, N.
title: Plate with a random initial bow
variables:
  stress: {distribution: gumbel, mean: 55, cov: 0.12, unit: MPa}
  bow: {distribution: lognormal, mean: 1.2, cov: 0.35, unit: mm}
model:
  backend: calculix
  deck: fe_models/imperfect_plate.inp
  imperfection:
    deck: fe_models/imperfect_plate_modes.inp
    modes: {1: bow}
  responses:
    growth: {quantity: uz, node: 45}
limit_states:
  bulging: 6 - bow - growth
adaptive: {reuse: true}  # after a change to this study, start from the runs that are already made
