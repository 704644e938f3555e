# A Tcl script for OpenSees, read from its recorder. Needs `OpenSees`. Units: mm, N.
title: Three bars that yield, from an OpenSees Tcl script
variables:
  fy: {distribution: lognormal, mean: 300, cov: 0.07}
  P: {distribution: lognormal, mean: 170e3, cov: 0.15}
model:
  backend: command
  command: [OpenSees, opensees_hanger.tcl]
  templates: [../../fe_models/opensees_hanger.tcl]
  fail_on: [analyze failed]  # OpenSees exits with status 0, and leaves the last converged step in its recorders
  responses:
    drop: {file: drop.out, column: 2, match: last}
limit_states:
  sagging: 5 - abs(drop)
