# One frame of an office building: three bays, four storeys, frames 6 m apart. Units: m and kN.
unit: m
let: {amplified: 1.15}          # for second-order sway: 1 / (1 - 1/8), as the frame buckles at about 8 times its loads
nodes:
  A0: [0, 0]
  B0: [6, 0]
  C0: [13.5, 0]
  D0: [19.5, 0]
  A1: [0, 4]
  B1: [6, 4]
  C1: [13.5, 4]
  D1: [19.5, 4]
  A2: [0, 7.5]
  B2: [6, 7.5]
  C2: [13.5, 7.5]
  D2: [19.5, 7.5]
  A3: [0, 11]
  B3: [6, 11]
  C3: [13.5, 11]
  D3: [19.5, 11]
  A4: [0, 14.5]
  B4: [6, 14.5]
  C4: [13.5, 14.5]
  D4: [19.5, 14.5]
sections:
  outer: {type: beam, profile: HEB140, E: 2.1e8, fy: 1000 * fy}
  inner_low: {type: beam, profile: HEB220, E: 2.1e8, fy: 1000 * fy}
  inner_high: {type: beam, profile: HEB140, E: 2.1e8, fy: 1000 * fy}
  floor: {type: beam, profile: IPE360, E: 2.1e8, fy: 1000 * fy}
  roof: {type: beam, profile: IPE270, E: 2.1e8, fy: 1000 * fy}
members:
  cA1: {nodes: [A0, A1], section: outer}
  cB1: {nodes: [B0, B1], section: inner_low}
  cC1: {nodes: [C0, C1], section: inner_low}
  cD1: {nodes: [D0, D1], section: outer}
  AB1: {nodes: [A1, B1], section: floor}
  BC1: {nodes: [B1, C1], section: floor}
  CD1: {nodes: [C1, D1], section: floor}
  cA2: {nodes: [A1, A2], section: outer}
  cB2: {nodes: [B1, B2], section: inner_low}
  cC2: {nodes: [C1, C2], section: inner_low}
  cD2: {nodes: [D1, D2], section: outer}
  AB2: {nodes: [A2, B2], section: floor}
  BC2: {nodes: [B2, C2], section: floor}
  CD2: {nodes: [C2, D2], section: floor}
  cA3: {nodes: [A2, A3], section: outer}
  cB3: {nodes: [B2, B3], section: inner_high}
  cC3: {nodes: [C2, C3], section: inner_high}
  cD3: {nodes: [D2, D3], section: outer}
  AB3: {nodes: [A3, B3], section: floor}
  BC3: {nodes: [B3, C3], section: floor}
  CD3: {nodes: [C3, D3], section: floor}
  cA4: {nodes: [A3, A4], section: outer}
  cB4: {nodes: [B3, B4], section: inner_high}
  cC4: {nodes: [C3, C4], section: inner_high}
  cD4: {nodes: [D3, D4], section: outer}
  AB4: {nodes: [A4, B4], section: roof}
  BC4: {nodes: [B4, C4], section: roof}
  CD4: {nodes: [C4, D4], section: roof}
supports: {A0: fixed, B0: fixed, C0: fixed, D0: fixed}
loads:
  - {members: all, weight: [0, -78.5]}
  - {members: &floors [AB1, BC1, CD1, AB2, BC2, CD2, AB3, BC3, CD3], wy: -6, case: dead}
  - {members: &roof [AB4, BC4, CD4], wy: -6 * 0.7, case: dead}
  - {members: *floors, wy: -6, case: imposed}
  - {members: *roof, wy: -6, case: snow}
  - {nodes: [A1, A2, A3], fx: amplified * 6 * 3.5, case: wind}
  - {node: A4, fx: amplified * 6 * 1.75, case: wind}
combinations:                   # Turkstra's rule: one load at its 50-year maximum, the others at ordinary values
  imposed_leads: {dead: G, imposed: Q50, snow: S1, wind: W1}
  snow_leads: {dead: G, imposed: Q1, snow: S50, wind: W1}
  wind_from_left: {dead: G, imposed: Q1, snow: S1, wind: W50}
  wind_from_right: {dead: G, imposed: Q1, snow: S1, wind: -W50}
