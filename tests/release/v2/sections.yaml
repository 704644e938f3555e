# The keys and forms that came after v1/sections.yaml. Each entry takes the place of that key in chord.yaml.
model:
  - backend: calculix
    deck: d.inp
    retry_on: [no token]
    responses:
      swing: {quantity: u, node: all, step: 2, time: all}
      early: {quantity: temperature, node: TOP, time: 0.5, reduce: mean}
      inside: {quantity: s1, member: WEB, at: integration_points, reduce: none}
      second: {quantity: frequency, mode: 2}
      forces: {quantity: My, member: BEAM}
      buckling: {quantity: buckling_factor}
      carried: {quantity: limit_factor}
      strain: {quantity: peeq, member: all}
      bearing: {quantity: contact_pressure, node: all}
  - {backend: command, command: [solver], retry_on: [no token], responses: {y: {regex: '(\S+)', match: all}}}
  - backend: frame
    file: m.yaml
    responses:
      moments: {quantity: Mz, members: all, reduce: none}
      lift: {quantity: fy, nodes: [1, 2], reduce: sum}
      second: {quantity: buckling_factor, mode: 2}
      lowest: {quantity: frequency}
      peak: {quantity: ultimate_factor}
variables:
  - q: {distribution: gumbel, fractile: [0.98, 9], cov: 0.4, maximum_of: 50, present: 0.3, renewed: 1}
    w: {distribution: gev, location: 0, scale: 1, xi: 0.1, minimum_of: 3}
    f: {distribution: frechet, shape: 5, scale: 2}
    s: {distribution: student_t, df: 5, location: 0, scale: 1}
    fc: {distribution: lognormal, data: [31.2, 35.8, 28.9]}
    fu: {distribution: normal, data: {file: t.xlsx, column: fu, sheet: Tests, decimal: ","}}
    n: {values: [5, 4, 3], probabilities: [0.9, 0.09, 0.01], ordered: true}
    T: {distribution: lognormal, log_mean: 1.6 + 0.25 * sqrt(f), log_std: 0.12}
    L: {value: 6, unit: m, description: Span, source: Drawing}
    W: L^2 / 8
    i: {interval: [0, 1], unit: m, description: Gap, source: Survey}
    z: {fuzzy: [0, 1, 2], unit: m, description: Scour, source: Survey}
    d: {design: [1, 2], unit: m, description: Depth, source: Brief}
    p: {distribution: normal, mean: 0, std: 1, field: {correlation_length: 4, kernel: matern52, over: time}}
correlation:
  - [[a, b, {spearman: 0.3}]]
  - [[a, b, {pearson: 0.3}]]
  - [[a, b, {copula: gumbel, tau: 0.5}]]
  - [[a, b, {copula: student_t, tau: 0.5, df: 4}]]
system: [none]
given:
  - [{measured: worst, value: 200, std: 5, at: 2}, {holds: fy > 250, at: 1}, {survived: 2}]
quantiles: [{a: [0.05, {beta: 3.8}]}]
optimize: [{minimize: d + 100 * pf(yielding), constraints: ["d <= 3 * L"]}]
execution:
  - {ranks: 2, partition: short, account: bridges, attempts: 2, max_failed: 0.5}
  - {keep: {include: ["*.csv"], exclude: [betaband.log], max_mb: 200}}
