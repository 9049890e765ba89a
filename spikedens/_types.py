"""Type aliases that the whole package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None
State: TypeAlias = dict[str, Any]  # what a model stores: JSON values and numeric arrays
