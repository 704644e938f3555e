"""The neural network with one hidden layer."""
