unit: m
let: {tf: 0.02 - loss}
nodes: {a: [0, 0], b: [10, 0], c: [20, 0], d: [30, 0], hook: [30, 4]}
sections:
  rolled: {type: beam, profile: IPE 300, E: 2e8, G: 8e7, shear: true}
  welded: {type: beam, profile: {shape: i, h: 1, b: 0.4, tw: 0.01, tf: tf}, E: 2e8, fy: 2e5}
  rod: {type: truss, E: 2e8, A: 1e-3, tension_only: true}
members:
  runway: {nodes: [a, b], section: welded}
  canopy: {nodes: [c, d], section: rolled, releases: {1: pinned}}
  hanger: {nodes: [d, hook], section: rod}
supports: {a: pinned, b: [uy], c: pinned, hook: pinned}
loads:
  - {members: [runway], weight: [0, -80], case: dead}
  - {axles: [[0, 100]], along: [runway], direction: [0, -1], case: crane}
  - {member: canopy, wy: -2, from: 0.5, to: 1, case: snow}
combinations:
  working: {dead: 1, crane: Q, snow: 0.5}
  winter: {dead: 1, snow: 2}
