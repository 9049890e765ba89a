import numpy as np
import pytest
from scipy import ndimage

import spikedens as sd
from spikedens.density.lattice import Axis, Lattice

BOUNDS = [(0, 100), (0, 50)]
CENTRES = np.arange(1.25, 100, 2.5), np.arange(1.25, 50, 2.5)


@pytest.mark.parametrize(("periodic", "mode"), [(False, "reflect"), (True, "wrap")])
@pytest.mark.parametrize("smoothing", [0, 1.0, 5.0])
def test_equals_numpys_bins_through_scipys_filter(smoothing, periodic, mode):
    rng = np.random.default_rng(0)
    X, weights = rng.random((500, 2)) * [100, 50], rng.random(500)
    raw = np.histogramdd(X, (40, 20), BOUNDS, weights=weights, density=True)[0]
    expected = ndimage.gaussian_filter(raw, smoothing / 2.5, mode=mode, truncate=9)
    fitted = sd.Histogram(2.5, smoothing=smoothing, bounds=BOUNDS, periodic=periodic)
    fitted.fit(X, sample_weight=weights)
    np.testing.assert_allclose(fitted.pdf_grid(*CENTRES), expected, atol=1e-14)
    np.testing.assert_allclose(
        fitted.pdf_grid(CENTRES[0] + 1.2, CENTRES[1] - 1.2), expected, atol=1e-14
    )


def test_points_on_the_walls_fall_in_the_end_bins():
    fitted = sd.Histogram(0.1, smoothing=0, bounds=(0, 1)).fit([0, 1, 1, 1])
    np.testing.assert_allclose(fitted.pdf([0, 0.05, 0.5, 0.95, 1]), [2.5, 2.5, 0, 7.5, 7.5])


def test_bins_are_narrowed_to_divide_the_bounds():
    assert sd.Histogram(0.3, smoothing=0, bounds=(0, 1)).fit([0.5]).bin_size_ == pytest.approx(0.25)


def test_automatic_bins_without_smoothing_are_near_scotts_rule():
    estimator = sd.Histogram(smoothing=0).fit(np.random.default_rng(0).normal(size=5000))
    assert estimator.chooses_smoothing
    assert estimator.smoothing_ == 0
    assert 0.5 < estimator.bin_size_ / (3.49 * 5000 ** (-1 / 3)) < 2


def test_automatic_bins_hold_whole_pixels():
    fitted = sd.Histogram().fit(np.rint(np.random.default_rng(0).normal(0, 30, (2000, 2))))
    np.testing.assert_allclose(fitted.bin_size_, np.rint(fitted.bin_size_))


def test_on_lattice_without_smoothing_averages_whole_bins():
    weights = np.array([1.0, 3, 0, 0, 2, 2])
    density = sd.Histogram(smoothing=0).on_lattice(Lattice((Axis(0, 1, 6),)), weights, [2.0])
    np.testing.assert_allclose(density, [0.25, 0.25, 0, 0, 0.25, 0.25])


def test_impossible_requests_are_refused():
    X = np.random.default_rng(0).random((250_000, 2))
    with pytest.raises(ValueError, match="limit is 200,000"):
        sd.Histogram(1e-6, smoothing=0).fit(X)
    with pytest.raises(ValueError, match="smoothing is 1e\\+09 bins"):
        sd.Histogram(0.1, smoothing=1e8).fit(X)
    with pytest.raises(ValueError, match="smoothing is -1"):
        sd.Histogram(smoothing=-1).fit(X)
