"""The Markov chains: their priors, their start, their compiled moves, and when they stop."""
