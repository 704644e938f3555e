analysis: second_order
nodes:
  n00: [0, 0]
  n10: [6, 0]
  n01: [0, 3.5]
  n11: [6, 3.5]
  n02: [0, 7]
  n12: [6, 7]
members:
  c01: {nodes: [n00, n01], type: beam, E: E, A: 0.01, Iz: Ic1, Wz: 6e-4}
  c11: {nodes: [n10, n11], type: beam, E: E, A: 0.01, Iz: Ic1, Wz: 6e-4}
  b01: {nodes: [n01, n11], type: beam, E: E, A: 0.01, Iz: Ib1, Wz: 6e-4}
  c02: {nodes: [n01, n02], type: beam, E: E, A: 0.01, Iz: Ic2, Wz: 6e-4}
  c12: {nodes: [n11, n12], type: beam, E: E, A: 0.01, Iz: Ic2, Wz: 6e-4}
  b02: {nodes: [n02, n12], type: beam, E: E, A: 0.01, Iz: Ib2, Wz: 6e-4}
supports: {n00: fixed, n10: fixed}
loads:
  - {node: n02, fx: H}
  - {node: n02, fy: -P}
  - {node: n12, fy: -P}
