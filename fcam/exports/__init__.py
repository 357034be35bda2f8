"""A batch's results as a file. Each writer holds a few neurons' dense arrays at a time."""
