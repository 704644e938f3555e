# Its runs are in cache/, with the output of CalculiX 2.20.
variables:
  P: {distribution: uniform, lower: 1000, upper: 2000}
model: {backend: calculix, deck: rod.inp, responses: {stretch: {quantity: ux, node: all}}}
limit_states: {g: 0.9 - stretch}
sampling: {method: grid, size: 5}
surrogate: quadratic
