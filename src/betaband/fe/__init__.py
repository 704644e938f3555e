"""The built-in solver for plane and space trusses and frames. It knows nothing of probability.

A member's internal forces are a sum of a few *modes* (see `modes`), so one matrix B serves every analysis:
deformations are B u, nodal forces are B' q, and the stiffness is B' diag(k) B.

Arrays hold samples along their last axis, of length one where all samples agree. Nothing sums along an axis with
NumPy, whose order of addition depends on the shape: a sample's response is the same to the bit in any batch.
"""
