# A six-storey space frame with a setback, a look-alike of example 2 of Papadrakakis et al. 1996. Units: m, kN; z is up.
# z scales all plastic moduli, zb those of the beams and zc those of the columns.
# Tp is the plastic torque without warping: the yield stress in shear times half the sum of b t^2 over the plates.
yield_surface: orbison
sections:
  W12x87: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 165.2e-4,
    Iz: 30800e-8, Iy: 10030e-8, J: 212.3e-8, Zz: 2163e-6 * z * zc, Zy: 989.8e-6 * z * zc,
    Tp: fy / sqrt(3) * 154e-6 * z * zc}
  W12x120: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 227.1e-4,
    Iz: 44540e-8, Iy: 14360e-8, J: 536.9e-8, Zz: 3048e-6 * z * zc, Zy: 1399e-6 * z * zc,
    Tp: fy / sqrt(3) * 292e-6 * z * zc}
  W10x60: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 114.2e-4,
    Iz: 14190e-8, Iy: 4828e-8, J: 103.2e-8, Zz: 1222e-6 * z * zc, Zy: 573.5e-6 * z * zc,
    Tp: fy / sqrt(3) * 89.5e-6 * z * zc}
  W12x26: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [0, -1, 0], A: 49.35e-4,
    Iz: 8491e-8, Iy: 720.1e-8, J: 12.49e-8, Zz: 609.6e-6 * z * zb, Zy: 133.9e-6 * z * zb,
    Tp: fy / sqrt(3) * 20.3e-6 * z * zb}
  W12x53: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 100.6e-4,
    Iz: 17690e-8, Iy: 3987e-8, J: 65.76e-8, Zz: 1277e-6 * z * zb, Zy: 476.9e-6 * z * zb,
    Tp: fy / sqrt(3) * 64.8e-6 * z * zb}
  W12x87_beam: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 165.2e-4,
    Iz: 30800e-8, Iy: 10030e-8, J: 212.3e-8, Zz: 2163e-6 * z * zb, Zy: 989.8e-6 * z * zb,
    Tp: fy / sqrt(3) * 154e-6 * z * zb}
nodes:
  A0: [0, 0, 0]
  B0: [7.315, 0, 0]
  C0: [14.63, 0, 0]
  D0: [0, 7.315, 0]
  E0: [7.315, 7.315, 0]
  F0: [14.63, 7.315, 0]
  A1: [0, 0, 3.658]
  B1: [7.315, 0, 3.658]
  C1: [14.63, 0, 3.658]
  D1: [0, 7.315, 3.658]
  E1: [7.315, 7.315, 3.658]
  F1: [14.63, 7.315, 3.658]
  A2: [0, 0, 7.316]
  B2: [7.315, 0, 7.316]
  C2: [14.63, 0, 7.316]
  D2: [0, 7.315, 7.316]
  E2: [7.315, 7.315, 7.316]
  F2: [14.63, 7.315, 7.316]
  A3: [0, 0, 10.974]
  B3: [7.315, 0, 10.974]
  C3: [14.63, 0, 10.974]
  D3: [0, 7.315, 10.974]
  E3: [7.315, 7.315, 10.974]
  F3: [14.63, 7.315, 10.974]
  A4: [0, 0, 14.632]
  B4: [7.315, 0, 14.632]
  D4: [0, 7.315, 14.632]
  E4: [7.315, 7.315, 14.632]
  A5: [0, 0, 18.29]
  B5: [7.315, 0, 18.29]
  D5: [0, 7.315, 18.29]
  E5: [7.315, 7.315, 18.29]
  A6: [0, 0, 21.948]
  B6: [7.315, 0, 21.948]
  D6: [0, 7.315, 21.948]
  E6: [7.315, 7.315, 21.948]
members:
  A0A1: {nodes: [A0, A1], section: W12x87}
  B0B1: {nodes: [B0, B1], section: W12x120}
  A1B1: {nodes: [A1, B1], section: W12x26}
  C0C1: {nodes: [C0, C1], section: W12x87}
  B1C1: {nodes: [B1, C1], section: W12x26}
  D0D1: {nodes: [D0, D1], section: W12x87}
  A1D1: {nodes: [A1, D1], section: W12x53}
  E0E1: {nodes: [E0, E1], section: W12x120}
  D1E1: {nodes: [D1, E1], section: W12x26}
  B1E1: {nodes: [B1, E1], section: W12x87_beam}
  F0F1: {nodes: [F0, F1], section: W12x87}
  E1F1: {nodes: [E1, F1], section: W12x26}
  C1F1: {nodes: [C1, F1], section: W12x53}
  A1A2: {nodes: [A1, A2], section: W12x87}
  B1B2: {nodes: [B1, B2], section: W12x120}
  A2B2: {nodes: [A2, B2], section: W12x26}
  C1C2: {nodes: [C1, C2], section: W12x87}
  B2C2: {nodes: [B2, C2], section: W12x26}
  D1D2: {nodes: [D1, D2], section: W12x87}
  A2D2: {nodes: [A2, D2], section: W12x53}
  E1E2: {nodes: [E1, E2], section: W12x120}
  D2E2: {nodes: [D2, E2], section: W12x26}
  B2E2: {nodes: [B2, E2], section: W12x87_beam}
  F1F2: {nodes: [F1, F2], section: W12x87}
  E2F2: {nodes: [E2, F2], section: W12x26}
  C2F2: {nodes: [C2, F2], section: W12x53}
  A2A3: {nodes: [A2, A3], section: W12x87}
  B2B3: {nodes: [B2, B3], section: W12x120}
  A3B3: {nodes: [A3, B3], section: W12x26}
  C2C3: {nodes: [C2, C3], section: W12x87}
  B3C3: {nodes: [B3, C3], section: W12x26}
  D2D3: {nodes: [D2, D3], section: W12x87}
  A3D3: {nodes: [A3, D3], section: W12x53}
  E2E3: {nodes: [E2, E3], section: W12x120}
  D3E3: {nodes: [D3, E3], section: W12x26}
  B3E3: {nodes: [B3, E3], section: W12x87_beam}
  F2F3: {nodes: [F2, F3], section: W12x87}
  E3F3: {nodes: [E3, F3], section: W12x26}
  C3F3: {nodes: [C3, F3], section: W12x53}
  A3A4: {nodes: [A3, A4], section: W10x60}
  B3B4: {nodes: [B3, B4], section: W10x60}
  A4B4: {nodes: [A4, B4], section: W12x26}
  D3D4: {nodes: [D3, D4], section: W10x60}
  A4D4: {nodes: [A4, D4], section: W12x53}
  E3E4: {nodes: [E3, E4], section: W10x60}
  D4E4: {nodes: [D4, E4], section: W12x26}
  B4E4: {nodes: [B4, E4], section: W12x53}
  A4A5: {nodes: [A4, A5], section: W10x60}
  B4B5: {nodes: [B4, B5], section: W10x60}
  A5B5: {nodes: [A5, B5], section: W12x26}
  D4D5: {nodes: [D4, D5], section: W10x60}
  A5D5: {nodes: [A5, D5], section: W12x53}
  E4E5: {nodes: [E4, E5], section: W10x60}
  D5E5: {nodes: [D5, E5], section: W12x26}
  B5E5: {nodes: [B5, E5], section: W12x53}
  A5A6: {nodes: [A5, A6], section: W10x60}
  B5B6: {nodes: [B5, B6], section: W10x60}
  A6B6: {nodes: [A6, B6], section: W12x26}
  D5D6: {nodes: [D5, D6], section: W10x60}
  A6D6: {nodes: [A6, D6], section: W12x53}
  E5E6: {nodes: [E5, E6], section: W10x60}
  D6E6: {nodes: [D6, E6], section: W12x26}
  B6E6: {nodes: [B6, E6], section: W12x53}
supports: {A0: fixed, B0: fixed, C0: fixed, D0: fixed, E0: fixed, F0: fixed}
loads:
  # A unit load on each node of the front, so the collapse factor is the load for each node in kN.
  - {node: A1, fy: 1}
  - {node: B1, fy: 1}
  - {node: C1, fy: 1}
  - {node: A2, fy: 1}
  - {node: B2, fy: 1}
  - {node: C2, fy: 1}
  - {node: A3, fy: 1}
  - {node: B3, fy: 1}
  - {node: C3, fy: 1}
  - {node: A4, fy: 1}
  - {node: B4, fy: 1}
  - {node: A5, fy: 1}
  - {node: B5, fy: 1}
  - {node: A6, fy: 1}
  - {node: B6, fy: 1}
  # 19 kN/m2 on the floors.
  - {node: A1, fz: -254, constant: true}
  - {node: B1, fz: -508, constant: true}
  - {node: C1, fz: -254, constant: true}
  - {node: D1, fz: -254, constant: true}
  - {node: E1, fz: -508, constant: true}
  - {node: F1, fz: -254, constant: true}
  - {node: A2, fz: -254, constant: true}
  - {node: B2, fz: -508, constant: true}
  - {node: C2, fz: -254, constant: true}
  - {node: D2, fz: -254, constant: true}
  - {node: E2, fz: -508, constant: true}
  - {node: F2, fz: -254, constant: true}
  - {node: A3, fz: -254, constant: true}
  - {node: B3, fz: -508, constant: true}
  - {node: C3, fz: -254, constant: true}
  - {node: D3, fz: -254, constant: true}
  - {node: E3, fz: -508, constant: true}
  - {node: F3, fz: -254, constant: true}
  - {node: A4, fz: -254, constant: true}
  - {node: B4, fz: -254, constant: true}
  - {node: D4, fz: -254, constant: true}
  - {node: E4, fz: -254, constant: true}
  - {node: A5, fz: -254, constant: true}
  - {node: B5, fz: -254, constant: true}
  - {node: D5, fz: -254, constant: true}
  - {node: E5, fz: -254, constant: true}
  - {node: A6, fz: -254, constant: true}
  - {node: B6, fz: -254, constant: true}
  - {node: D6, fz: -254, constant: true}
  - {node: E6, fz: -254, constant: true}
