"""Programs that run one after another in a run, each cached on its own: meshers, the solver, extraction scripts."""
