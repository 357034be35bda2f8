"""What neurons respond to, from their inferred spikes. Nothing here is compiled."""
