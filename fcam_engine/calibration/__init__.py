"""What is settled before sampling: the baseline, the noise, the kinetics and the curvature."""
