"""From jumps of any size to action potentials: the unit, the counts and the list of times."""
