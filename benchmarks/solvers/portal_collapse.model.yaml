nodes:
  n00: [0, 0]
  n10: [6, 0]
  n01: [0, 3.5]
  n11: [6, 3.5]
members:
  c01: {nodes: [n00, n01], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc01}
  c11: {nodes: [n10, n11], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mc11}
  b01: {nodes: [n01, n11], type: beam, E: 2.1e8, A: 0.01, Iz: 2e-4, Mpz: Mb01}
supports: {n00: fixed, n10: fixed}
loads:
  - {node: n01, fx: H}
  - {member: b01, wy: -q}
