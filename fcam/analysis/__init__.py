"""Fitting on this machine, with the service's own code but no server or database."""
