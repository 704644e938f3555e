variables:
  size: {design: {values: [1, 2, 4]}}
  R: {distribution: normal, nominal: 2 * size, bias: 1.25, std: 1}
  k: 3
limit_states: {uls: R, sls: R - gamma(k)}
design_points: {named: {as_built: {size: 1}, plated: {size: 2}}}
target: {uls: {beta: 3.8}, sls: {beta: 1.5}}
reliability: {target_cov: 0.03}
