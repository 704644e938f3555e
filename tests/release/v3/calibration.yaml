variables:
  gM: {design: [1, 8]}
  chi: {design: [0, 2]}
  u: {distribution: normal, mean: 0, std: 1}
limit_states: {g: gM - chi - u}
calibrate: {factors: [gM], over: {chi: [0, 1]}, weights: [1, 3], beta: 3}
reliability: {target_cov: 0.03}
