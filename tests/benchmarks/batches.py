"""`analyze` on simulated populations: two workers against one, and growth with the units.

Every run includes starting its workers, shuffles, figures and files. For growth::

    python -m tests.benchmarks.batches --minutes 10 --units 10 100
"""

import argparse
import multiprocessing
import re
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

import spikedens as sd


def population(n_units, minutes):
    """Grid, place and untuned cells in turn, with random fields and rates."""
    rng, cells = np.random.default_rng(0), []
    for n in range(n_units):
        place, peak = tuple(rng.uniform(10, 90, 2)), rng.uniform(5, 15)
        options = {"name": f"unit{n}", "burst": rng.uniform(0, 8)}
        kinds = (
            sd.simulate.GridCell(rng.uniform(35, 60), n % 60, place, peak=peak, **options),
            sd.simulate.PlaceCell(place, peak=peak, **options),
            sd.simulate.UntunedCell(peak / 5, **options),
        )
        cells.append(kinds[n % 3])
    return sd.simulate.recording(cells, duration=60 * minutes)


def seconds_to_analyze(rec, n_units, folder, **options):
    shutil.rmtree(folder, ignore_errors=True)
    start = time.perf_counter()
    table = sd.analyze(rec, units=rec.units[:n_units], out=folder, progress=False, **options)
    seconds = time.perf_counter() - start
    assert (table["status"] == "ok").all()
    return seconds


def peak_megabytes(process):
    """The most memory that a process has held. Only Linux keeps this figure."""
    status = Path(f"/proc/{process.pid}/status")
    return (
        int(re.search(r"VmHWM:\s+(\d+)", status.read_text())[1]) / 1e3
        if status.exists()
        else np.nan
    )


def seconds_to_open(report):
    """Until a browser has loaded the whole page; NaN without one."""
    if not (chromium := shutil.which("chromium")):
        return np.nan
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        start = time.perf_counter()
        page.goto(report.as_uri())
        return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, nargs="+", default=[6, 60], help="sizes to run")
    parser.add_argument("--paired", type=int, default=40, help="units for two workers against one")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--models", nargs="+", default=["default"])
    arguments = parser.parse_args()
    rec = population(max(*arguments.units, arguments.paired), arguments.minutes)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "results"

        def run(n_units, jobs):
            return seconds_to_analyze(rec, n_units, folder, jobs=jobs, models=arguments.models)

        run(1, jobs=1)  # compiles
        one, two = run(arguments.paired, jobs=1), run(arguments.paired, jobs=2)
        print(f"Simulated units of {arguments.minutes:g} minutes; models {arguments.models}")
        print(
            f"{arguments.paired} units: one worker {one:.1f} s, two {two:.1f} s, {one / two:.2f}x"
        )
        print(" units  seconds  s a unit  worker MB  parent MB  report MB  opens in s")
        for n_units in arguments.units:
            seconds, report = run(n_units, jobs=2), folder / "report.html"
            worker = max(map(peak_megabytes, multiprocessing.active_children()))
            print(
                f"{n_units:6} {seconds:8.1f} {seconds / n_units:9.2f} {worker:10.0f} "
                f"{peak_megabytes(multiprocessing.current_process()):10.0f} "
                f"{report.stat().st_size / 1e6:10.1f} {seconds_to_open(report):11.1f}"
            )


if __name__ == "__main__":
    main()
