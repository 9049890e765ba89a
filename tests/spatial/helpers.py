"""Made-up maps, and the peers that spatial results are compared with."""

import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage


def bare_map(rate_at, size=(100, 100), step=(2.0, 2.0)):
    """A map with nothing but coordinates, from a function of the arrays x and y."""
    x, y = (np.arange(s / 2, length, s) for length, s in zip(size, step, strict=True))
    rates = rate_at(*np.meshgrid(x, y, indexing="ij")).astype(float)
    return xr.DataArray(rates, [("x", x), ("y", y)])


def bump(x, y, centre, width=6.0):
    return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / (2 * width**2))


def as_pynapple(rec):
    """Spikes, position and valid time."""
    import pynapple as nap

    valid = nap.IntervalSet(rec.valid.starts, rec.valid.stops)
    spikes = {k: nap.Ts(rec.valid_spikes(unit)) for k, unit in enumerate(rec.units)}
    position = nap.TsdFrame(rec.track.sample_times, rec.track.samples, time_support=valid)
    return nap.TsGroup(spikes, time_support=valid), position, valid


def pynapple_decoding_error(train, test, window, bins, width, uniform):
    """The median error of pynapple's decoder on its own maps, smoothed by `width` bins."""
    import pynapple as nap

    with warnings.catch_warnings(action="ignore"):
        curves = nap.compute_tuning_curves(*as_pynapple(train)[:2], bins=bins)
        if width:
            occupancy = curves.attrs["occupancy"]
            counts = ndimage.gaussian_filter(curves.fillna(0) * occupancy, (0, width, width))
            rates = counts / ndimage.gaussian_filter(occupancy, width)
            curves = curves.copy(data=np.where(occupancy > 0, rates, np.nan))
        spikes, _, valid = as_pynapple(test)
        decoded, _ = nap.decode_bayes(curves, spikes, valid, window, uniform_prior=uniform)
    return np.nanmedian(np.linalg.norm(decoded.values - test.position_at(decoded.t), axis=1))


def run_elsewhere(python, code, arrays):
    """The `result` that `code` makes from `arrays` under another interpreter."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arrays.npz"
        np.savez(path, **arrays)
        before = "import json, sys, numpy as np\narrays = dict(np.load(sys.argv[1]))"
        script = f"{before}\n{code}\nprint(json.dumps(result))"
        output = subprocess.check_output([python, "-W", "ignore", "-c", script, path], text=True)
    return json.loads(output.splitlines()[-1])
