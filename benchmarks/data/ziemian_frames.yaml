# Six frames of C. W. Ziemian and R. D. Ziemian, "Steel benchmark frames for structural analysis and validation studies",
# Data in Brief 39 (2021) 107564, data set doi:10.17632/39sjhchwtx.1, under CC BY 4.0. The numbers were read from the
# conversion in the repository mohammedbala/BenchmarkFEA, which joins the four elements of each member. Here they are
# rewritten again, with profiles by name. Units: kip and inch.
#
# members: [first node, second node, profile], and `pinned` for both ends.
# nodal: [fx, fy]. quarters: the fy at each quarter point of a member.
# buckling is of the upright frame. ux and Mz are of second order, with the lean `sway`.
1:
  nodes: {1: [0, 0], 2: [360, 0], 9: [0, 180], 13: [360, 180]}
  supports: {1: fixed, 2: fixed}
  members: {a: [1, 9, W14x68], b: [9, 13, W18x35], c: [2, 13, W14x68]}
  nodal: {9: [34.849, -348.49], 13: [0, -348.49]}
  sway: 0.002
  buckling: 7.857
  ux: {9: 1.191, 13: 1.164}
  Mz: {a: 2427.99, b: 1273.52, c: 2379.20}
2:
  nodes: {1: [0, 0], 2: [960, 0], 9: [0, 300], 10: [960, 300], 17: [480, 459.5]}
  supports: {1: pinned, 2: pinned}
  members: {a: [1, 9, W12x50], b: [2, 10, W12x50], c: [9, 17, W18x106], d: [17, 10, W18x106]}
  nodal: {9: [5.6268, -4.1159], 10: [0, -4.1159], 17: [6.0462, -8.2309]}
  quarters: {c: -8.2309, d: -8.2309}
  sway: 0.002
  buckling: 6.024
  ux: {9: 7.071, 10: 12.108, 17: 9.620}
  Mz: {a: 483.59, b: 4678.42, c: 4166.30, d: 4678.42}
3:
  nodes: {1: [0, 0], 2: [144, 0], 9: [0, 96], 10: [144, 96], 17: [0, 216], 18: [144, 216]}
  supports: {1: pinned, 2: pinned}
  members: {a: [9, 10, W8x18, pinned], b: [17, 18, W8x18, pinned], c: [17, 10, W12x26, pinned], d: [9, 18, W12x26, pinned],
    e: [9, 17, W8x31], f: [1, 9, W8x31], g: [10, 18, W8x31], h: [2, 10, W8x31]}
  nodal: {17: [1.544, -235.25], 18: [1.544, -239.88]}
  sway: 0.002
  buckling: 1.387
  ux: {9: 1.878, 10: 1.919, 17: 1.908, 18: 1.947}
5:
  nodes: &two_bays {1: [0, 0], 2: [288, 0], 3: [504, 0], 14: [288, 144], 18: [504, 144], 25: [0, 240], 29: [288, 240]}
  supports: {1: pinned, 2: pinned, 3: pinned}
  members: {a: [1, 25, W8x40], b: [2, 14, W8x58], c: [3, 18, W8x40], d: [14, 18, W14x30], e: [14, 29, W8x58],
    f: [25, 29, W18x50]}
  nodal: {14: [2.3362, -14.773], 18: [3.5042, -14.773], 25: [0, -19.697], 29: [2.3362, -19.697]}
  quarters: {d: -29.546, f: -39.394}
  sway: 0.002
  buckling: 3.408
  buckles_leftwards: true  # the data set gives the critical load with the wind reversed
  ux: {14: 2.321, 18: 2.303, 25: 2.214, 29: 2.184}
7:
  nodes: *two_bays
  supports: {1: pinned, 2: pinned, 3: pinned}
  members: {a: [25, 2, W4x13, pinned], b: [1, 25, W8x28], c: [2, 14, W8x28], d: [3, 18, W6x9], e: [14, 18, W12x58, pinned],
    f: [14, 29, W8x28], g: [25, 29, W18x71, pinned]}
  nodal: {14: [-6.5792, -7.1176], 18: [-9.8693, -7.1176], 25: [0, -9.4894], 29: [-6.5792, -9.4894]}
  quarters: {e: -14.234, g: -18.98}
  sway: -0.002
  buckling: 6.354
  ux: {14: -2.399, 18: -2.409, 25: -0.179, 29: -0.195}
9:
  nodes: {1: [0, 0], 2: [240, 0], 3: [816, 0], 13: [0, 240], 17: [240, 240], 21: [816, 240], 31: [0, 420], 35: [240, 420],
    39: [816, 420]}
  supports: {1: pinned, 2: pinned, 3: pinned}
  members: {a: [1, 13, W8x15], b: [2, 17, W14x132], c: [3, 21, W14x120], d: [13, 17, W27x84], e: [17, 21, W36x170],
    f: [13, 31, W8x13], g: [17, 35, W14x120], h: [21, 39, W14x109], i: [31, 35, W21x44], j: [35, 39, W27x102]}
  nodal: {13: [0, -25.363], 17: [0, -86.234], 21: [0, -60.871], 31: [0, -11.836], 35: [0, -40.243], 39: [0, -28.407]}
  quarters: {d: -50.726, e: -121.74, i: -23.672, j: -56.813}
  sway: 0.002
  buckling: 2.616
  ux: {13: -0.421, 17: -0.421, 21: -0.406, 31: -0.686, 35: -0.688, 39: -0.770}
  Mz: {a: 21.62, b: 3040.62, c: 3123.49, d: 10435.17, e: 20482.72, f: 97.42, g: 7006.93, h: 7063.44, i: 3721.73, j: 10255.01}
