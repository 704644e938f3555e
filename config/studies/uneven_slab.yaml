# A square concrete slab in CalculiX, whose stiffness is a random field over its elements. Needs `ccx`. Units: mm, N.
# The report draws the field at the most probable point, and critical.vtu holds it for ParaView.
title: Slab with uneven stiffness
variables:
  E:
    distribution: lognormal
    mean: 12e3
    cov: 0.2
    field: {correlation_length: 4000, kernel: gaussian}
    unit: MPa
    description: Long-term modulus
  q: {distribution: gumbel, mean: 0.009, cov: 0.15, unit: MPa, description: Sustained load}
model:
  backend: calculix
  deck: ../../fe_models/uneven_slab.inp
  responses:
    sag: {quantity: uz, node: MIDDLE, reduce: mean}
limit_states:
  sagging: 6000 / 500 - abs(sag)
