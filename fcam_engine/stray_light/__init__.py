"""Light that is not the cell's: how much there is, and where it shows. NumPy only."""
