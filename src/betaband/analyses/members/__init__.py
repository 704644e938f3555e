"""Pf of each member of a frame, where a limit state is that of the worst of them."""
