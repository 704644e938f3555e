# A twenty-storey space frame, a look-alike of example 3 of Papadrakakis et al. 1996. Units: m, kN; z is up.
mesh: twenty_storey.inp
# Tp is the plastic torque without warping: the yield stress in shear times half the sum of b t^2 over the plates.
yield_surface: orbison
sections:  # each is named after its group of the mesh
  columns_1_5: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 487.7e-4,
    Iz: 141500e-8, Iy: 53690e-8, J: 3292e-8, Zz: 7981e-6, Zy: 4031e-6,
    Tp: fy / sqrt(3) * 1080e-6}
  columns_6_10: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 334.2e-4,
    Iz: 89070e-8, Iy: 34880e-8, J: 1103e-8, Zz: 5244e-6, Zy: 2671e-6,
    Tp: fy / sqrt(3) * 513e-6}
  columns_11_15: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 250.3e-4,
    Iz: 63680e-8, Iy: 22810e-8, J: 512e-8, Zz: 3835e-6, Zy: 1852e-6,
    Tp: fy / sqrt(3) * 300e-6}
  columns_16_20: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 114.2e-4,
    Iz: 14190e-8, Iy: 4828e-8, J: 103.2e-8, Zz: 1222e-6, Zy: 573.5e-6,
    Tp: fy / sqrt(3) * 89.5e-6}
  beams_x: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [0, -1, 0], A: 68.39e-4,
    Iz: 18650e-8, Iy: 1020e-8, J: 22.68e-8, Zz: 1049e-6, Zy: 177e-6,
    Tp: fy / sqrt(3) * 31.7e-6}
  beams_y: {type: beam, E: 2.1e8, G: 8.1e7, fy: fy, orientation: [1, 0, 0], A: 107.7e-4,
    Iz: 48700e-8, Iy: 1274e-8, J: 73.67e-8, Zz: 2114e-6, Zy: 242.5e-6,
    Tp: fy / sqrt(3) * 72.1e-6}
supports: {base: fixed}
loads:
  # A pressure of 1 kN/m2 on the front, so the collapse factor is the wind pressure in kN/m2.
  - {node: front_edge, fy: 7.315 * 3.658}
  - {node: front_corner, fy: 7.315 * 3.658 / 2}
  # 4.788 kN/m2 on the floors.
  - {node: inner, fz: -4.788 * 7.315^2, constant: true}
  - {node: edge, fz: -4.788 * 7.315^2 / 2, constant: true}
  - {node: corner, fz: -4.788 * 7.315^2 / 4, constant: true}
