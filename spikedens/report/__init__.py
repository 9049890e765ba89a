"""Figures and the HTML report."""

import lazy_loader

# `spikedens.plot` looks the module up here, and Matplotlib is not imported until it does.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["plot"])
