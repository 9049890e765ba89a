"""The columns by which a plain GLM sees a unit's past."""

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.moments import Moments

# Nothing here is tuned, so that the model is the one that a statistician would write down first.
# Saved models rely on all of it.
LAG_KNOTS = np.geomspace(1e-3, 3, 14)  # seconds
TRACES = (0.01, 0.05, 0.2, 1.0, 5.0)  # seconds
_FAINT_TRACE = 0.3  # added before the logarithm
RIDGE = 0.1


def hats(values: Array, centres: Array | tuple[float, ...]) -> Array:
    """Shares (centres, values) that fall linearly in the logarithm from each centre to the next."""
    level = np.interp(np.log(values + 1e-9), np.log(centres), np.arange(len(centres)))
    below = np.minimum(level.astype(np.intp), len(centres) - 2)
    shares, each = np.zeros((len(centres), len(values))), np.arange(len(values))
    shares[below, each], shares[below + 1, each] = 1 + below - level, level - below
    return shares


def history_rows(at: Moments, traces: tuple[float, ...] = TRACES) -> Array:
    """Hats over the time since the last spike, which sum to 1, and the log of each trace."""
    return np.vstack(
        [hats(at.lag, LAG_KNOTS), *(np.log(_FAINT_TRACE + at.trace(t)) for t in traces)]
    )
