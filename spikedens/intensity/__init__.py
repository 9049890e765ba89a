"""Models of the conditional intensity λ(t | x, H)."""

import lazy_loader

# `spikedens.covariates` looks the module up here.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["covariates"])
