"""Time and memory of `sd.load`: python -m tests.benchmarks.reading

Simulated recordings of 20 minutes and of ten times that are read from each format, each in a
process of its own. With SPIKEDENS_RECORDINGS set, so is the 252 MB Neuralynx video file.
Memory is the rise in peak resident size, which is read from /proc, so this needs Linux.
"""

import multiprocessing
import os
import re
import tempfile
import time
import warnings
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat, savemat

import spikedens as sd
from tests.benchmarks.timing import best_seconds
from tests.io import helpers as files

USUAL_SECONDS, UNITS, RATE_HZ = 1200, 20, 5


def simulated(seconds):
    rng = np.random.default_rng(0)
    times = np.arange(50 * seconds) / 50
    xy = np.round(300 + 200 * np.column_stack([np.sin(times / 3), np.sin(times / np.e)]))
    trains = [np.sort(rng.uniform(0, seconds, RATE_HZ * seconds)) for _ in range(UNITS)]
    return times, xy, {f"u{n}": train for n, train in enumerate(trains)}


def as_matlab(times, xy, trains):
    return {"t": times, "xy": xy, "spikes": files.cell(*trains.values())}


def write(form, folder, times, xy, trains):
    if form == "CSV":
        files.spikes_csv(folder, trains)
        files.track_csv(folder, times, xy)
    elif form == "MATLAB v7":
        savemat(folder / "a.mat", as_matlab(times, xy, trains), do_compression=True)
    elif form == "MATLAB v7.3":
        files.mat73(folder / "a.mat", as_matlab(times, xy, trains))
    elif form == "NWB":
        files.save_nwb(folder / "a.nwb", files.nwb_file(trains, data=xy, timestamps=times))
    elif form == "NIX":
        files.save_nix(folder / "a.nix", files.neo_block(times, xy, trains))
    else:
        files.nvt(folder / "VT1.nvt", times, xy)
        for unit, train in trains.items():
            files.mclust(folder / f"{unit}.t", train)


#: What a script would call to get the raw arrays, with no checks and no cleaning.
PEERS = {
    "CSV": ("pandas.read_csv", lambda folder: [pd.read_csv(file) for file in folder.iterdir()]),
    "MATLAB v7": ("scipy loadmat", lambda folder: loadmat(folder / "a.mat")),
}


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1.024e-3


def measure_here(warm_up, source):
    warnings.simplefilter("ignore")
    sd.load(warm_up)  # Imports are not the cost of reading.
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before, start = megabytes("VmRSS"), time.process_time()
    sd.load(source)
    return time.process_time() - start, megabytes("VmHWM") - before


def measure(warm_up, source):
    """CPU seconds and added MB of loading `source` in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure_here, warm_up, source).result()


def written(form, root, seconds):
    folder = Path(root) / str(seconds)
    folder.mkdir()
    write(form, folder, *simulated(seconds))
    return folder


def growth(form):
    with tempfile.TemporaryDirectory() as root:
        tiny, usual, large = (
            written(form, root, n) for n in (4, USUAL_SECONDS, 10 * USUAL_SECONDS)
        )
        (seconds, size), (more_seconds, more_size) = measure(tiny, usual), measure(tiny, large)
        line = (
            f"{form:12} {seconds:5.2f} s {size:4.0f} MB | {more_seconds:5.2f} s {more_size:4.0f} MB"
            f" | time × {more_seconds / seconds:4.1f}, memory × {more_size / size:4.1f}"
        )
        if form in PEERS:
            name, peer = PEERS[form]
            line += f" | {more_seconds / best_seconds(lambda: peer(large), 2):.1f} × {name}"
    print(line, flush=True)


def cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def million_rows():
    """Each kind of table with a million clean rows, beside a small file of the other half."""
    rng, (times, xy, _) = np.random.default_rng(0), simulated(20_000)
    track = pd.DataFrame({"time": times, "x": xy[:, 0], "y": xy[:, 1]})
    track[["x", "y"]] += rng.random(xy.shape).round(2)
    fired = np.sort(rng.uniform(0, times[-1], len(times))).round(5)
    spikes = pd.DataFrame({"unit": rng.integers(0, UNITS, len(times)), "time": fired})
    behind = {"x2": track["x"] + np.cos(times), "y2": track["y"] + np.sin(times)}
    tables = {
        "unit, time": spikes,
        "tetrode, unit, time": spikes.assign(tetrode=rng.integers(1, 9, len(times))),
        "time, x, y": track,
        "time, x, y, heading": track.assign(heading=(np.degrees(times) % 360).round(1)),
        "time, x, y, x2, y2": track.assign(**behind).round(2),
    }
    with tempfile.TemporaryDirectory() as root, warnings.catch_warnings(action="ignore"):
        pair = Path(root) / "spikes.csv", Path(root) / "track.csv"
        for name, table in tables.items():
            halves = (table, track[::20]) if "unit" in table else (spikes[::20], table)
            for half, file in zip(halves, pair, strict=True):
                half.round(5).to_csv(file, index=False)
            jobs = (lambda: sd.load(*pair), lambda: [pd.read_csv(file) for file in pair])
            ours, peer = np.min([list(map(cpu_seconds, jobs)) for _ in range(5)], axis=0)
            print(f"A million rows of {name}: {ours:.2f} s, {ours / peer:.1f} × pandas (target 3)")


def real_video(session):
    with tempfile.TemporaryDirectory() as root:
        tiny = written("Neuralynx", root, 4)
        with zipfile.ZipFile(next(session.glob("*.zip"))) as archive:
            archive.extract("VT1.nvt", root)
        for file in session.glob("*.t"):
            (Path(root) / file.name).symlink_to(file)
        for state, source in (("zipped", session), ("unzipped", root)):
            seconds, size = measure(tiny, source)
            print(f"252 MB .nvt {state}, 92 units: {seconds:.2f} s, {size:.0f} MB (target < 300)")


def main():
    print(f"Simulated, {UNITS} units at {RATE_HZ} Hz: 20 minutes | 200 minutes | growth | peer")
    for form in ("CSV", "MATLAB v7", "MATLAB v7.3", "NWB", "NIX", "Neuralynx"):
        growth(form)
    million_rows()
    if folder := os.environ.get("SPIKEDENS_RECORDINGS"):
        real_video(Path(folder).resolve() / "neuralynx_vdm_R050")


if __name__ == "__main__":
    main()
