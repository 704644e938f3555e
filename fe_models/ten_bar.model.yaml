# The usual ten-bar cantilever truss of two square bays, with its bars in five groups.
nodes:
  1: [2*bay, bay]
  2: [2*bay, 0]
  3: [bay, bay]
  4: [bay, 0]
  5: [0, bay]
  6: [0, 0]
sections:
  bar: {type: truss, E: E}
members:
  1: {nodes: [5, 3], section: bar, A: x1}
  2: {nodes: [3, 1], section: bar, A: x1}
  3: {nodes: [6, 4], section: bar, A: x3}
  4: {nodes: [4, 2], section: bar, A: x2}
  5: {nodes: [3, 4], section: bar, A: x2}
  6: {nodes: [1, 2], section: bar, A: x4}
  7: {nodes: [5, 4], section: bar, A: x4}
  8: {nodes: [6, 3], section: bar, A: x3}
  9: {nodes: [3, 2], section: bar, A: x5}
  10: {nodes: [4, 1], section: bar, A: x5}
supports: {5: pinned, 6: pinned}
loads:
  - {node: 4, fy: -P1}
  - {node: 2, fy: -P2}
