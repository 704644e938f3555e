"""From a model to the matrices and load vectors that every kind of analysis uses."""
