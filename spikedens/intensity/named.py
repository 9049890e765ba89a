"""The models that have a name."""

from collections.abc import Callable

import spikedens as sd
from spikedens.intensity.base import IntensityModel

_PAPER = (("position", "interval"),)

# Built through the package's lazy names, so that asking for one model imports no other.
_MODELS: dict[str, Callable[[], IntensityModel]] = {
    "default": lambda: sd.BayesIntensity(),
    "position": lambda: sd.BayesIntensity(factors=["position"]),
    "blml": lambda: sd.BayesIntensity(sd.BLML(), _PAPER),
    "kde": lambda: sd.BayesIntensity(sd.KDE(), _PAPER),
    "sc": lambda: sd.BayesIntensity(sd.SelfConsistent(), _PAPER),
    "flow": lambda: sd.BayesIntensity(sd.Flow(random_state=0), _PAPER),
    "gaussian": lambda: sd.GLM("gaussian"),
    "zernike": lambda: sd.GLM("zernike"),
    "histogram": lambda: sd.BayesIntensity(sd.Histogram(), ["position"]),
}

MODEL_NAMES = tuple(_MODELS)
DEFAULT_MODELS = ("default", "position", "blml", "kde", "gaussian", "zernike")


def make_model(name: str = "default") -> IntensityModel:
    """An unfitted model.

    ``default``
        The best predictor: a product of factors over position, movement and spike history.
    ``position``
        The best rate map, without history.
    ``blml``, ``kde``, ``sc``, ``flow``
        One ratio of densities over position and the log time since the last spike.
    ``gaussian``, ``zernike``
        Poisson GLMs with spike history.
    ``histogram``
        The usual smoothed rate map.
    """
    if name not in MODEL_NAMES:
        raise ValueError(f"There is no model {name!r}. Choose from {', '.join(MODEL_NAMES)}.")
    return _MODELS[name]()
