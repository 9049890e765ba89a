"""The solvers behind `BLML`."""
