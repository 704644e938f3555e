# Its results are in results/fragility/.
variables:
  capacity: {distribution: lognormal, median: 0.8, log_std: 0.4}
  pga: {distribution: lognormal, median: 0.2, log_std: 0.5}
limit_states: {g: capacity - pga}
fragility: {intensity: pga, at: [0.4, 0.8, 1.2]}
