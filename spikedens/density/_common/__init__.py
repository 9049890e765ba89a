"""What the estimators have in common: support, binning, kernels, choice of smoothing."""
