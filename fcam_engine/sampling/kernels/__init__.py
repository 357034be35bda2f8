"""The compiled moves of the samplers. Importing any of them loads Numba."""
