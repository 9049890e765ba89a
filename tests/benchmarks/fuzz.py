"""Coverage-guided fuzzing of our own parsers: python -m tests.benchmarks.fuzz SECONDS

Needs atheris. The first byte of an input picks a file of a small set, and the rest replaces it.
Any input must give a recording or a ValueError of ours. Each other outcome is printed once.
"""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["spikedens"], enable_loader_override=False):
    sys.dont_write_bytecode = True  # Or later runs would import the instrumented code.
    import spikedens as sd
    import spikedens.io.loading

from tests.io import helpers as files
from tests.io.test_safety import SETS

STEPS = np.arange(24)
TABLES = [
    "unit;tetrode;Time (ms)\na;1;120,5\na;2;310\nb;1;250\n",
    "b a\n0.25 0.5\n2.5 1.25\n 3.75\n",
    'unit,spikes\na,"[0.5, 1.25]"\nb,"[1, 2, 3]"\n',
    "a,0.1,0.2,0.3,0.4,0.5,0.6\nb,0.1,0.3\n",
    "time,cell_1,cell_2\n" + files.lines(*np.c_[STEPS / 50, STEPS % 3, STEPS % 2]),
    " , C0, C1\nTime(s)/Cell Status, accepted, rejected\n"
    + files.lines(*np.c_[STEPS / 50, STEPS % 3 / 2, STEPS % 2]),
    "tetrode,unit,time,is_noise\n1,0,0.5,no\n1,1,0.7,yes\n2,0,1.5,no\n2,1,2.5,no\n",
]
TRACKS = [
    "tag,time,x,y,x2,y2\n"
    + files.lines(*([n % 2, f"3/5/2024 12:00:0{n / 8} PM", n, n % 5, n + 1, 2] for n in STEPS)),
    "track,frame,nose.x,nose.y,nose.score\n"
    + files.lines(*np.c_[STEPS % 2, STEPS // 2, STEPS, STEPS % 5, STEPS]),
    "t,x,y,z,heading\n" + files.lines(*([f"0:00:0{n / 8}", n, n % 7, 1, 30 * n] for n in STEPS)),
    "X,Y,Timestamp\n" + files.lines(*([n, n % 7, f"2024-03-05T14:02:0{n / 8}Z"] for n in STEPS)),
    files.lines(*np.c_[STEPS / 8, STEPS, STEPS % 7], separator=" "),
]


def targets(root):
    """Each file to replace, how to load it, and what it starts from."""
    pair = files.spikes_csv(root), files.track_csv(root)
    for name, (make, options) in SETS.items():
        folder = root / f"set of {name}"
        folder.mkdir()
        make(folder)
        if (folder / name).stat().st_size < 25_000:
            yield folder / name, lambda f, o=options: sd.load(f, **o), (folder / name).read_bytes()
    for text in TABLES:
        yield root / "a.csv", lambda file: sd.load(file, pair[1]), text.encode()
    for text in TRACKS:
        yield root / "b.csv", lambda file: sd.load(pair[0], file), text.encode()


def main(seconds):
    warnings.simplefilter("ignore")
    root = Path(tempfile.mkdtemp())
    chosen, seen = list(targets(root)), set()
    (root / "corpus").mkdir()
    for number, (_, _, seed) in enumerate(chosen):
        files.write(root / "corpus" / str(number), bytes([number]) + seed)

    def attempt(data):
        path, load, _ = chosen[data[0] % len(chosen)] if data else chosen[0]
        try:
            load(files.write(path, data[1:]))
        except Exception as fault:
            cause = fault.__cause__ or fault
            place = traceback.extract_tb(cause.__traceback__)[-1]
            ours = isinstance(cause, ValueError) and (place.line or "").startswith("raise")
            if not (ours and "spikedens" in place.filename) and place[:2] not in seen:
                seen.add(place[:2])
                print("FOUND", path.name, data[1:300], *traceback.format_exception(cause)[-4:])

    limits = [f"-max_total_time={seconds}", "-timeout=20", f"-artifact_prefix={root}/"]
    atheris.Setup([sys.argv[0], str(root / "corpus"), *limits], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(int(sys.argv[1]))
