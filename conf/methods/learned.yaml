# The shipped gain network, unless --prior gives a network from train-network.
method: learned
strength: 1
