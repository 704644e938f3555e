"""Launching Snakemake, and what its jobs share: the plan, frozen copies, the lock, progress and the cached model."""
