"""What is done to a trace before the fit: neuropil, inversion, baseline and compression."""
