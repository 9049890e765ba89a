import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikedens.recording.intervals import Intervals

pairs = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)).map(sorted), max_size=6)
MIDDLES = np.arange(-1, 32) + 0.5
quick = settings(derandomize=True, deadline=None)


def covered(rows):
    return np.array([any(start < t < stop for start, stop in rows) for t in MIDDLES])


@quick
@given(pairs, pairs)
def test_overlap_equals_a_count_of_whole_seconds(a, b):
    both, expected = Intervals(a) & Intervals(b), covered(a) & covered(b)
    assert np.array_equal(both.contains(MIDDLES), expected)
    assert both.duration == expected.sum()
    assert np.array_equal(both.elapsed(MIDDLES + 0.5), np.cumsum(expected))
    assert (both.starts[1:] > both.stops[:-1]).all()


@quick
@given(pairs)
def test_at_inverts_elapsed(rows):
    intervals, inside = Intervals(rows), MIDDLES[covered(rows)]
    assert np.array_equal(intervals.at(intervals.elapsed(inside)), inside)


def test_ends_are_inside_and_nan_is_not():
    inside = Intervals([[0, 1], [2, 3]]).contains([0, 1, 1.5, 2, 3, np.nan])
    assert inside.tolist() == [True, True, False, True, True, False]


@pytest.mark.parametrize(
    ("bad", "message"),
    [([5, 4], "from 5 to 4"), ([[0, np.nan]], "Epoch 0"), ([1, 2, 3], "shape"), ("run", "numbers")],
)
def test_bad_pairs_are_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        Intervals(bad)
