"""The models that have a name."""

from __future__ import annotations

from collections.abc import Callable

from spikedens.density.blml import BLML
from spikedens.density.flow import Flow
from spikedens.density.histogram import Histogram
from spikedens.density.kde import KDE
from spikedens.density.self_consistent import SelfConsistent
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.bayes import BayesIntensity
from spikedens.intensity.coupled import CoupledIntensity
from spikedens.intensity.directional import DirectionalMap
from spikedens.intensity.fitting.groups import DEFAULT, HISTORY
from spikedens.intensity.glm import GLM
from spikedens.intensity.map_glm import MapGLM

_PAPER = (("position", "interval"),)

_MODELS: dict[str, Callable[[], IntensityModel]] = {
    "default": BayesIntensity,
    "coupled": CoupledIntensity,
    "glm": MapGLM,
    "history": lambda: BayesIntensity(factors=HISTORY),
    "position": lambda: BayesIntensity(factors=["position"]),
    "directional": DirectionalMap,
    "blml_product": lambda: BayesIntensity(BLML(), DEFAULT),
    "blml": lambda: BayesIntensity(BLML(), _PAPER),
    "kde": lambda: BayesIntensity(KDE(), _PAPER),
    "sc": lambda: BayesIntensity(SelfConsistent(), _PAPER),
    "flow": lambda: BayesIntensity(Flow(random_state=0), _PAPER),
    "gaussian": lambda: GLM("gaussian"),
    "zernike": lambda: GLM("zernike"),
    "histogram": lambda: BayesIntensity(Histogram(), ["position"]),
}

MODEL_NAMES = tuple(_MODELS)
BASELINES = ("glm", "history")
DEFAULT_MODELS = ("default", "position", "blml", "kde", "gaussian", "zernike", *BASELINES)


def make_model(name: str = "default") -> IntensityModel:
    """An unfitted model.

    ``default``
        The best predictor: a product of factors over position, movement and spike history.
    ``coupled``
        ``default``, with the recent spikes of the other units.
    ``glm``
        The fair baseline: a plain GLM of a smoothed map, speed, heading and spike history.
    ``history``
        ``default`` without behaviour: what a cell's own past predicts.
    ``position``
        The best rate map, without history.
    ``directional``
        A rate map for each direction of travel, without history.
    ``blml_product``
        The factors of ``default``, each a ratio of band-limited densities.
    ``blml``, ``kde``, ``sc``, ``flow``
        One ratio of densities over position and the log time since the last spike.
    ``gaussian``, ``zernike``
        The paper's GLMs: a polynomial of position, and a linear filter of spike history.
    ``histogram``
        The usual smoothed rate map.
    """
    if name not in MODEL_NAMES:
        raise ValueError(f"There is no model {name!r}. Choose from {', '.join(MODEL_NAMES)}.")
    return _MODELS[name]()
