"""The solvers and the χ² laws behind `FieldTheory`."""
