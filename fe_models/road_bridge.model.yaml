# One plate girder of a road bridge with spans of 18, 24 and 18 m. Units: m and kN; loss and plate are in mm.
unit: m
let:
  tw: 0.014 - loss / 1000
  tf_span: 0.018 + (plate - loss) / 1000
  tf_pier: 0.026 + (plate - 2 * loss) / 1000    # the drains leak over the piers
nodes: {A: [0, 0], a: [13, 0], B: [18, 0], b: [23, 0], c: [37, 0], C: [42, 0], d: [47, 0], D: [60, 0]}
sections:
  span: {type: beam, E: 2.1e8, profile: {shape: i, h: 1.0, b: 0.38, tw: tw, tf: tf_span}}
  pier: {type: beam, E: 2.1e8, profile: {shape: i, h: 1.0, b: 0.42, tw: tw, tf: tf_pier}}
members:
  S1: {nodes: [A, a], section: span}
  P1: {nodes: [a, B], section: pier}
  P2: {nodes: [B, b], section: pier}
  S2: {nodes: [b, c], section: span}
  P3: {nodes: [c, C], section: pier}
  P4: {nodes: [C, d], section: pier}
  S3: {nodes: [d, D], section: span}
supports: {A: pinned, B: [uy], C: [uy], D: [uy]}
loads:
  - {members: all, weight: [0, -78.5]}
  - {members: all, wy: -deck}
  - {members: [S1, P1], wy: -1, case: lane_1}
  - {members: [P2, S2, P3], wy: -1, case: lane_2}
  - {members: [P4, S3], wy: -1, case: lane_3}
  - axles: [[0, 0.16], [3.6, 0.24], [9.2, 0.2], [10.5, 0.2], [11.8, 0.2]]     # shares of the lorry's weight
    along: [S1, P1, P2, S2, P3, P4, S3]
    direction: [0, -1]
    case: lorry
combinations:
  end_spans: {lorry: lorry, lane_1: lane, lane_3: lane}
  middle_span: {lorry: lorry, lane_2: lane}
  over_B: {lorry: lorry, lane_1: lane, lane_2: lane}
  over_C: {lorry: lorry, lane_2: lane, lane_3: lane}
