nodes:
  n00: [0, 0]
  n10: [6, 0]
  n20: [12, 0]
  n01: [0, 3.5]
  n11: [6, 3.5]
  n21: [12, 3.5]
  n02: [0, 7]
  n12: [6, 7]
  n22: [12, 7]
members:
  c01: {nodes: [n00, n01], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc01}
  c11: {nodes: [n10, n11], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc11}
  c21: {nodes: [n20, n21], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc21}
  b01: {nodes: [n01, n11], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mb01}
  b11: {nodes: [n11, n21], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mb11}
  c02: {nodes: [n01, n02], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc02}
  c12: {nodes: [n11, n12], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc12}
  c22: {nodes: [n21, n22], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc22}
  b02: {nodes: [n02, n12], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mb02}
  b12: {nodes: [n12, n22], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mb12}
supports: {n00: fixed, n10: fixed, n20: fixed}
loads:
  - {node: n01, fx: H}
  - {node: n02, fx: H}
  - {member: b01, wy: -q1}
  - {member: b02, wy: -q2}
  - {member: b11, wy: -q1}
  - {member: b12, wy: -q2}
