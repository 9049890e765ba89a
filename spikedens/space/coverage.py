"""What a path shows of the place in which it was run."""

import numpy as np

from spikedens._types import Array
from spikedens.space.geometry import Circle, Geometry, Line, Rectangle
from spikedens.space.polygon import Polygon

FLAT = 0.01  # below this width over length, 2-D position holds nothing but one line
_FILLED = 0.9  # the share of a circle or rectangle that a path must span to be given that shape
_THINNEST = 0.02  # the width over length given to a path that has no width
_CELLS = 50  # along the longest side, where the openness of a path is judged
# Cells: an unvisited patch of up to this radius is floor that the animal missed, in a short
# recording and in a long one.
_HOLES, _LONG = (3, 2), 900.0
_NARROW = 0.23  # SD across over along: a box four times as long as it is wide is still a field
# The widest disc of visited floor, over the longest side, that settles it. Real tracks and mazes
# measure up to 0.34, and real open fields from 0.57.
_WIDE = 0.45
_EXPLORED = 300.0  # seconds, after which a gap in the path is a gap in the floor
# So it is sooner, if the path fills under this share of its hull with so many seconds in each cell.
_HOLLOW, _RETRACED = 0.6, 0.25


def enclosing(axes: Array) -> Geometry:
    """The line, rectangle or circle that finite points (d, n) fill, or else their convex hull."""
    low, high = axes.min(axis=1), axes.max(axis=1)
    still = (low == high).all()
    if still:  # an animal that never moved gives no scale of its own
        low, high = low - 0.5, high + 0.5
    if len(axes) == 1:
        return Line(low.item(), high.item())
    hull = np.array([low, high]) if still else _hull(axes)
    low, high = hull.min(axis=0), hull.max(axis=0)
    if still or area(hull) > _FILLED * np.prod(high - low):
        return Rectangle(*map(tuple, np.c_[low, high].tolist()))
    centre = (low + high) / 2
    radius = float(np.linalg.norm(hull - centre, axis=1).max())
    if area(hull) > _FILLED * np.pi * radius**2:
        return Circle(tuple(centre.tolist()), radius)
    return Polygon(tuple(map(tuple, hull.tolist())))


def main_axis(points: Array) -> tuple[Array, float]:
    """The unit vector along which (n, 2) points vary most, and their SD across over along it."""
    variances, directions = np.linalg.eigh(np.cov(points.T.copy(), bias=True))
    axis = directions[:, 1] * np.sign(directions[np.argmax(np.abs(directions[:, 1])), 1])
    return axis, float(np.sqrt(max(variances[0], 0) / variances[1])) if variances[1] > 0 else 1.0


def is_open_field(
    geometry: Geometry | None, places: Array, seconds: float, side: float = 0
) -> bool:
    """Whether the `places` (n, d) visited in so many seconds fill a floor, and not only arms.

    Each stands for a square of this `side`, if it is the centre of a bin.
    """
    from scipy.ndimage import distance_transform_edt

    if (geometry is not None and geometry.is_linear) or places.shape[1] != 2 or len(places) < 3:
        return False
    hole = _HOLES[bool(seconds >= _LONG)]
    cell = max(np.ptp(places, axis=0).max() / _CELLS, side) or 1.0
    cells = np.unique(((places - places.min(axis=0)) / cell + 0.5).astype(int) @ [1, 1j])
    index = np.c_[cells.real, cells.imag].astype(int) + hole + 1
    if main_axis(index)[1] < _NARROW:
        return False
    visited = np.zeros(index.max(axis=0) + hole + 2, bool)
    visited[*index.T] = True
    depth = distance_transform_edt(distance_transform_edt(~visited) <= hole) - hole
    wide = 2 * depth.max() - 1 >= _WIDE * np.ptp(index, axis=0).max()
    filled = (depth > 0).sum() / area(_hull(1.0 * index.T))
    retraced = filled < _HOLLOW and seconds / len(cells) > _RETRACED
    return bool(wide or filled >= _FILLED or (seconds < _EXPLORED and not retraced))


def area(corners: Array) -> float:
    """That which a polygon encloses."""
    x, y = (corners - corners[0]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def _hull(axes: Array) -> Array:
    """The convex hull (k, 2) of points (2, n), or a thin box if they lie on one line."""
    from scipy.spatial import ConvexHull

    # Points inside the octagon of extremes are no corners, and Qhull is slow to find that out.
    x, y = axes
    extremes = [pick(v) for pick in (np.argmax, np.argmin) for v in (x, x + y, y, y - x)]
    octagon = axes[:, extremes].T
    outer = np.zeros(len(x), dtype=bool)
    outer[extremes] = True
    for (ax, ay), (bx, by) in zip(octagon, np.roll(octagon, -1, axis=0), strict=True):
        outer |= (bx - ax) * (y - ay) < (by - ay) * (x - ax)
    points = axes[:, outer].T

    middle = points.mean(axis=0)
    directions = np.linalg.svd(points - middle, full_matrices=False).Vh
    along, across = directions @ (points - middle).T
    if np.ptp(across) > 1e-6 * np.ptp(along):
        return points[ConvexHull(points - middle).vertices]
    low, high, half = along.min(), along.max(), _THINNEST * np.ptp(along) / 2
    return middle + np.array([[low, -half], [high, -half], [high, half], [low, half]]) @ directions
