"""A model's constructor arguments as plain data, so that a loaded model can be fitted again."""

from typing import Any

import numpy as np

import spikedens
from spikedens.density.base import Density
from spikedens.intensity.covariates import Covariate
from spikedens.intensity.factor import covariate_state, restore_covariate

_ESTIMATORS = (
    *("BLML", "KDE", "Histogram", "SelfConsistent"),
    *("EmpiricalDensity", "FieldTheory", "Flow"),
)


def argument_state(value: Any) -> Any:
    """JSON values. An object from outside the package is kept only as its description."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return [argument_state(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [argument_state(item) for item in value]}
    if isinstance(value, Covariate):
        return {"covariate": covariate_state(value)}
    name = type(value).__name__
    if isinstance(value, Density) and name in _ESTIMATORS:
        settings = {key: argument_state(item) for key, item in value.get_params().items()}
        return {"estimator": name, "settings": settings}
    return repr(value)


def restore_argument(state: Any) -> Any:
    """The inverse of `argument_state`."""
    match state:
        case list():
            return [restore_argument(item) for item in state]
        case {"tuple": items}:
            return tuple(restore_argument(items))
        case {"covariate": covariate}:
            return restore_covariate(covariate)
        case {"estimator": name, "settings": settings} if name in _ESTIMATORS:
            restored = {key: restore_argument(item) for key, item in settings.items()}
            return getattr(spikedens, name)(**restored)
    return state
