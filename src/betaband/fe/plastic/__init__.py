"""First-order plastic analysis: first yield, collapse by the static theorem, and the path to it hinge by hinge."""
