"""The arena and its geometry: bins, neighbours, distance and smoothing."""
