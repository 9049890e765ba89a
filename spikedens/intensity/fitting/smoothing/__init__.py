"""Ways to turn binned spikes and exposure into a smooth ratio of the two."""
