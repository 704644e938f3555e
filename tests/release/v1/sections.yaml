# Every key of the sections that have kinds, and the other forms of the rest.
model:
  - {backend: formula, let: {h: 2*x}, responses: {y: h}, on_failure: stop}
  - {backend: frame, file: m.yaml, responses: {u: {quantity: uy, node: 2}, m: {quantity: Mz, member: 1, end: 2}}}
  - {backend: python, function: "m.py:f", inputs: [x], responses: [y], vectorized: true, files: [a.txt], timeout: 5}
  - backend: command
    command: [solver, in.txt]
    shell: false
    templates: [in.txt]
    files: [mesh.txt]
    timeout: 60
    retries: 1
    version: "2024"
    responses: {a: {file: o.txt, regex: 'a = (\S+)', match: last}, b: {file: o.json, key: b}, c: {file: o.csv, column: c}}
  - backend: calculix
    deck: d.inp
    files: [a.txt]
    executable: ccx
    allow_warnings: [unused]
    timeout: 60
    retries: 1
    responses: {u: {quantity: uy, node: 2, source: dat}, s: {quantity: mises, member: BEAM, reduce: max}}
  - {backend: opensees, file: m.yaml, responses: {u: {quantity: uy, node: 2}}, timeout: 5}
  - {backend: opensees, script: "m.py:f", responses: [u], inputs: [x], files: [a.txt]}
  - {backend: table, file: runs.xlsx, responses: [y], inputs: [x], sheet: Runs, decimal: ","}
surrogate:
  - {type: neural_network, hidden: 5, activation: logistic, trainer: levenberg_marquardt}
  - {type: quadratic}
  - {type: hdmr, order: 2, points: 3}
  - {type: kriging, trend: auto, kernel: auto}
  - {type: auto}
reliability:
  - {method: auto, target_cov: 0.02, samples: 1e5, alpha_levels: 5, bounds: fixed}
  - {method: importance_sampling, target_cov: 0.02, density: {x: {distribution: normal, mean: 3, std: 1}}}
  - {method: subset, samples: 1e4}
  - {method: form}
  - {method: sorm}
  - {method: hdmr_fft, degree: 1, points: 7}
variables:
  - {r: {distribution: normal, mean: [1, 2], std: 1}, f: {fuzzy: [0, 1, 2, 3]}}
system: [series, parallel, {k_of_n: 1}]
design_points: [[{x: 1}]]
sampling: [{method: sobol}, {method: latin_hypercube}, {method: grid}, {method: axial}]
