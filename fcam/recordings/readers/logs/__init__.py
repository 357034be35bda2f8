"""Logs beside the traces: of stimuli, of behaviour, and of the times of frames."""
