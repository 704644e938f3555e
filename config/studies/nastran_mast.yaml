# A Nastran deck, solved by MYSTRAN and read from its listing. Needs `mystran`. Units: mm, N.
title: Mast under wind, from a Nastran deck through MYSTRAN
variables:
  E: {distribution: lognormal, mean: 210e3, cov: 0.03}
  I: {distribution: lognormal, mean: 8.5e7, cov: 0.05}
  W: {distribution: lognormal, mean: 8e3, cov: 0.25}
model:
  backend: command
  command: [mystran, nastran_mast.bdf]
  templates: [../../fe_models/nastran_mast.bdf]
  fail_on: ["*ERROR", FATAL]  # the solver exits with status 0 whatever happens
  responses:
    sway:
      file: nastran_mast.F06
      between: [D I S P L A C E M E N T S, S P C   F O R C E S]
      regex: '^ +4 +0 +(\S+)'  # T1 of grid 4
limit_states:
  sway_limit: 6000 / 100 - sway
