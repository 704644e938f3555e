# A mesher before the solver: gmsh meshes the plate anew for each radius, and CalculiX solves it.
# Needs `gmsh` and `ccx`. Units: mm, N.
title: Stretched plate with a hole of random size, by gmsh and CalculiX
variables:
  radius: {distribution: lognormal, mean: 15, cov: 0.12}
  stretch: {distribution: lognormal, mean: 0.065, cov: 0.15}
  fy: {distribution: lognormal, mean: 400, cov: 0.07}
model:
  backend: calculix
  before:
    - command: [gmsh, "-2", holed_plate.geo, -o, mesh.inp]
      templates: [../../fe_models/holed_plate.geo]
      makes: [mesh.inp]
  deck: ../../fe_models/holed_plate.inp
  responses:
    peak: {quantity: mises, node: all}
    pull: {quantity: fx, node: Line2}
limit_states:
  first_yield: fy - peak
