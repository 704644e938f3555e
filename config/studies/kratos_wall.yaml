# A solver that is read through its VTU file. The place that governs is shown in critical.vtu.
# Needs Kratos in the `python` on your PATH: pip install KratosStructuralMechanicsApplication. Units: m, N.
title: Shear wall under wind, by Kratos and read from VTU
variables:
  E: {distribution: lognormal, mean: 30e9, cov: 0.12}
  wind: {distribution: lognormal, mean: 150e3, cov: 0.25}
model:
  backend: command
  command: [python, kratos_wall.py, "{{ E }}", "{{ wind }}"]
  files: [../../fe_models/kratos_wall.py]
  responses:
    sway: {file: wall/wall_elements_0.vtu, field: DISPLACEMENT, component: 0, match: max}
limit_states:
  drift: 12 / 500 - sway
