# A welded I-girder over two spans of 12 m, 800 mm deep, that loses `rate * t` from every face. Units: m, kN.
nodes: {1: [0, 0], 2: [12, 0], 3: [24, 0]}
sections:
  girder:
    type: beam
    E: 2.1e8
    A: 2 * 0.3 * (0.025 - 2*rate*t) + 0.75 * (0.014 - 2*rate*t)
    Iz: 2 * 0.3 * (0.025 - 2*rate*t) * 0.3875^2 + (0.014 - 2*rate*t) * 0.75^3 / 12
    Wz: (2 * 0.3 * (0.025 - 2*rate*t) * 0.3875^2 + (0.014 - 2*rate*t) * 0.75^3 / 12) / 0.4
members:
  left: {nodes: [1, 2], section: girder}
  right: {nodes: [2, 3], section: girder}
supports: {1: pinned, 2: [uy], 3: [uy]}
loads:
  - {member: left, wy: -G - Q}
  - {member: right, wy: -G - Q}
