"""Position and heading, read back from the spikes of a population."""
