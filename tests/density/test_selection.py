"""Samples that mislead a plain cross-validation of the smoothing."""

import numpy as np
import pytest
from scipy import stats

import spikedens as sd

pytestmark = pytest.mark.parametrize("make", [sd.BLML, sd.KDE, sd.Histogram])
X = np.linspace(-3, 3, 601)


def test_a_bootstrap_resample_is_still_smoothed(make):
    rng = np.random.default_rng(0)
    resample = rng.choice(rng.normal(size=1000), 1000)
    assert np.abs(make().fit(resample).pdf(X) - stats.norm.pdf(X)).mean() < 0.03


def test_narrow_clusters_far_apart_are_resolved(make):
    rng = np.random.default_rng(1)
    clusters = rng.normal(size=2000) + np.repeat([0, 3000], 1000)
    assert np.abs(2 * make().fit(clusters).pdf(X) - stats.norm.pdf(X)).mean() < 0.03
