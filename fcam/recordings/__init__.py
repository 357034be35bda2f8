"""From files and arrays to a recording: the readers, the clock, trials and labels."""
