"""Eight real populations, from the folder in SPIKEDENS_RECORDINGS."""

import os
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import spikedens as sd

NOISE_HZ = 80  # a busier cluster is no cell
TRAINING = 0.8  # of the time from the first tracked sample to the last
LOADED = {
    "open field": ("nstat_place/PlaceCellDataAnimal1.mat", {}),
    "short track": ("nelpy_tracks/linear-track", {"drop_frozen": True}),
    "long track": ("mizuseki_ec013_626", {"frame_rate": 39.0625}),
    "W-maze": ("nelpy_tracks/w-maze", {"drop_frozen": True}),
    "T-maze": ("neuralynx_vdm_R050", {"epochs": [[5879, 8057]]}),
}


def folder_of_recordings():
    return Path(os.environ["SPIKEDENS_RECORDINGS"])


def arrays(name):
    """Times, position, spikes and heading."""
    root = folder_of_recordings()
    if name == "Achilles":
        track = np.genfromtxt(root / "grosmark_achilles/position.txt")
        fired = np.loadtxt(root / "grosmark_achilles/spikes.txt")
        spikes = {int(unit): fired[fired[:, 1] == unit, 0] for unit in set(fired[:, 1])}
        return track[:, 0], track[:, 1:], spikes, None
    if name == "head direction":
        folder = root / "peyrache_mouse28"
        track = loadmat(folder / "boosted_tree.Mouse28-140313.mat", simplify_cells=True)
        areas = loadmat(
            folder / "spikes.Mouse28-140313.mat", squeeze_me=True, struct_as_record=False
        )
        spikes = {
            f"{a}{k}": cell.tsd.t for a in ("ADn", "Pos") for k, cell in enumerate(areas[a].C)
        }
        times = 5565.15 + np.arange(len(track["Ang"])) / 40  # the file leaves its clock out
        return times, np.c_[track["X"], track["Y"]], spikes, track["Ang"]
    if name == "postrhinal":
        track = np.loadtxt(root / "taube_por/tracking_data.txt")
        files = root.glob("taube_por/TT*.txt")
        spikes = {file.stem: 1e-6 * np.loadtxt(file) for file in sorted(files)}
        return 1e-6 * track[:, 0], track[:, 1:3], spikes, np.radians(track[:, 3])
    rec = sd.load(root / LOADED[name][0], **LOADED[name][1])
    used = rec.valid.contains(rec.times)[:, None]
    return rec.times, np.where(used, rec.position, np.nan), rec.spikes, None


def population(name):
    """A recording that ends with the training time, and the whole one."""
    with warnings.catch_warnings(action="ignore"):
        times, position, spikes, heading = arrays(name)
        start, stop = times[np.isfinite(position).all(axis=1)][[0, -1]]
        spikes = {unit: t[(t > start) & (t < stop)] for unit, t in spikes.items()}
        spikes = {u: t for u, t in spikes.items() if len(np.unique(t)) < NOISE_HZ * (stop - start)}
        for end in start + TRAINING * (stop - start), np.nextafter(stop, np.inf):
            rows = (times >= start) & (times < end)
            fired = {u: t[t < end] for u, t in spikes.items()}
            facing = None if heading is None else heading[rows]
            yield sd.Recording(times[rows], position[rows], fired, heading=facing)
