"""Time and memory of whole jobs, each in a process of its own on one thread. This needs Linux.

python -m tests.benchmarks.speed earlier FOLDER    # against a checkout of another release
python -m tests.benchmarks.speed growth            # at ten times the length
python -m tests.benchmarks.speed start             # the first run, and a unit of 460,000 spikes
"""

import inspect
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import spikedens as sd

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA")}


def public(name, **options):
    return sd.load(Path(os.environ["SPIKEDENS_RECORDINGS"]) / name, **options)


def seconds(job, *arguments, **options):
    start = time.process_time()
    job(*arguments, **options)
    return time.process_time() - start


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def analyze(rec, files=True, **options):
    with tempfile.TemporaryDirectory() as folder:
        sd.analyze(rec, out=folder if files else None, progress=False, **options)


def on_hafting():
    """Seconds a unit. A release without `answers` has one way to analyze, and no blml_product."""
    rec, times = public("hafting2005/Hafting_Fig2c_Trial1.mat"), {}
    is_later = "answers" in inspect.signature(sd.analyze).parameters
    analyze(rec.select(rec.units[0]))
    for name in ["default", "blml", "blml_product"][: 2 + is_later]:
        fits = [seconds(sd.make_model(name).fit, rec, unit) for unit in rec.units[-1:] + rec.units]
        times[name] = sum(fits[1:])
    for files in (False, True):
        for answers in (False, True)[: 1 + is_later]:
            options = {"answers": answers} if is_later else {}
            times[f"analyze, {answers=}, {files=}"] = seconds(analyze, rec, files, **options)
    return {job: total / len(rec.units) for job, total in times.items()}


LONG_JOBS = {
    "default": lambda rec: sd.make_model("default").fit(rec).score(rec),
    "classify": lambda rec: sd.classify(rec),
    "remapping": lambda rec: sd.remapping(*rec.split(0.5)),
    "analyze": analyze,
}


def at_length(job, minutes):
    cell = sd.simulate.GridCell(peak=10, burst=8)
    LONG_JOBS[job](sd.simulate.recording(cell, duration=240))
    rec = sd.simulate.recording(cell, duration=60 * int(minutes))
    return {"seconds": seconds(LONG_JOBS[job], rec), "MB": megabytes()}


def busiest():
    rec = public("nelpy_tracks/w-maze", drop_frozen=True)
    unit = max(rec.units, key=lambda name: len(rec.spikes[name]))
    return {
        "spikes": len(rec.spikes[unit]),
        "seconds": seconds(analyze, rec.select(unit)),
        "MB": megabytes(),
    }


def python(*arguments, **environment):
    """The last line that a fresh interpreter printed, and the seconds that it took."""
    start, environment = time.perf_counter(), os.environ | ONE_THREAD | environment
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip().rpartition("\n")[2], time.perf_counter() - start


def measured(function, *arguments, **environment):
    return json.loads(python(__file__, "run", function.__name__, *arguments, **environment)[0])


def earlier(folder):
    then, now = measured(on_hafting, PYTHONPATH=folder), measured(on_hafting)
    for job, took in now.items():
        before = then[job.replace("answers=True", "answers=False").removesuffix("_product")]
        print(f"{job}: {took:.2f} s against {before:.2f} s, {before / took:.1f} times as fast")


def growth():
    for job in LONG_JOBS:
        short, long = (measured(at_length, job, minutes) for minutes in ("20", "200"))
        print(job, *(f"{short[key]:.2f} to {long[key]:.2f} {key};" for key in short), flush=True)


def start():
    with tempfile.TemporaryDirectory() as folder:
        print(f"--help: {python('-m', 'spikedens', '--help')[1]:.2f} s")
        for run in ("first", "later"):
            demo = "-m", "spikedens", "demo", "--out", f"{folder}/{run}"
            print(f"demo, {run}: {python(*demo, NUMBA_CACHE_DIR=f'{folder}/cache')[1]:.1f} s")
    print(measured(busiest))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    match sys.argv[1:]:
        case ["run", name, *arguments]:
            print(json.dumps(globals()[name](*arguments)))
        case ["earlier" | "growth" | "start" as name, *arguments]:
            globals()[name](*arguments)
        case _:
            sys.exit(__doc__)
