"""What the trace itself shows, with no model of spikes: transients, epochs and synchrony."""
