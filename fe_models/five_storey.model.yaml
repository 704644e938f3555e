# A five-storey, three-bay plane frame, a look-alike of example 1 of Papadrakakis et al. 1996. Units: m, kN.
# z scales all plastic moduli, zb those of the beams and zc those of the columns.
yield_surface: aisc
sections:
  column: {type: beam, E: 2.1e8, fy: fy, A: 171e-4, Iz: 36660e-8, Zz: 2396e-6 * z * zc}
  girder: {type: beam, E: 2.1e8, fy: fy, A: 105e-4, Iz: 37500e-8, Zz: 1866e-6 * z * zb}
nodes:
  A0: [0, 0]
  B0: [6, 0]
  C0: [12, 0]
  D0: [18, 0]
  A1: [0, 3.5]
  B1: [6, 3.5]
  C1: [12, 3.5]
  D1: [18, 3.5]
  A2: [0, 7]
  B2: [6, 7]
  C2: [12, 7]
  D2: [18, 7]
  A3: [0, 10.5]
  B3: [6, 10.5]
  C3: [12, 10.5]
  D3: [18, 10.5]
  A4: [0, 14]
  B4: [6, 14]
  C4: [12, 14]
  D4: [18, 14]
  A5: [0, 17.5]
  B5: [6, 17.5]
  C5: [12, 17.5]
  D5: [18, 17.5]
members:
  A0A1: {nodes: [A0, A1], section: column}
  B0B1: {nodes: [B0, B1], section: column}
  C0C1: {nodes: [C0, C1], section: column}
  D0D1: {nodes: [D0, D1], section: column}
  A1B1: {nodes: [A1, B1], section: girder}
  B1C1: {nodes: [B1, C1], section: girder}
  C1D1: {nodes: [C1, D1], section: girder}
  A1A2: {nodes: [A1, A2], section: column}
  B1B2: {nodes: [B1, B2], section: column}
  C1C2: {nodes: [C1, C2], section: column}
  D1D2: {nodes: [D1, D2], section: column}
  A2B2: {nodes: [A2, B2], section: girder}
  B2C2: {nodes: [B2, C2], section: girder}
  C2D2: {nodes: [C2, D2], section: girder}
  A2A3: {nodes: [A2, A3], section: column}
  B2B3: {nodes: [B2, B3], section: column}
  C2C3: {nodes: [C2, C3], section: column}
  D2D3: {nodes: [D2, D3], section: column}
  A3B3: {nodes: [A3, B3], section: girder}
  B3C3: {nodes: [B3, C3], section: girder}
  C3D3: {nodes: [C3, D3], section: girder}
  A3A4: {nodes: [A3, A4], section: column}
  B3B4: {nodes: [B3, B4], section: column}
  C3C4: {nodes: [C3, C4], section: column}
  D3D4: {nodes: [D3, D4], section: column}
  A4B4: {nodes: [A4, B4], section: girder}
  B4C4: {nodes: [B4, C4], section: girder}
  C4D4: {nodes: [C4, D4], section: girder}
  A4A5: {nodes: [A4, A5], section: column}
  B4B5: {nodes: [B4, B5], section: column}
  C4C5: {nodes: [C4, C5], section: column}
  D4D5: {nodes: [D4, D5], section: column}
  A5B5: {nodes: [A5, B5], section: girder}
  B5C5: {nodes: [B5, C5], section: girder}
  C5D5: {nodes: [C5, D5], section: girder}
supports: {A0: fixed, B0: fixed, C0: fixed, D0: fixed}
loads:
  - {node: A5, fx: 1}  # a unit load, so the collapse factor is the collapse load in kN
  - {member: A1B1, wy: -30, constant: true}
  - {member: B1C1, wy: -30, constant: true}
  - {member: C1D1, wy: -30, constant: true}
  - {member: A2B2, wy: -30, constant: true}
  - {member: B2C2, wy: -30, constant: true}
  - {member: C2D2, wy: -30, constant: true}
  - {member: A3B3, wy: -30, constant: true}
  - {member: B3C3, wy: -30, constant: true}
  - {member: C3D3, wy: -30, constant: true}
  - {member: A4B4, wy: -30, constant: true}
  - {member: B4C4, wy: -30, constant: true}
  - {member: C4D4, wy: -30, constant: true}
  - {member: A5B5, wy: -30, constant: true}
  - {member: B5C5, wy: -30, constant: true}
  - {member: C5D5, wy: -30, constant: true}
