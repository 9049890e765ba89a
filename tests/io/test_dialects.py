"""A recording that is written in a random dialect reads back as it was."""

import gzip

import numpy as np
import pytest

import spikedens as sd
from spikedens.io.tables import delimited
from tests.io.helpers import write

UNITS = ["a", "007", "t5 c1", "é", "NA", "12", "<b>", "=1+1"]
TIME_UNITS = {"": 1, " (s)": 1, " (ms)": 1e3, "_ms": 1e3, " [us]": 1e6}


def random_recording(rng):
    count = int(rng.integers(60, 400))
    times = np.round(rng.uniform(0, 50) + np.cumsum(rng.uniform(0.02, 0.03, count)), 4)
    position = np.round(100 + np.cumsum(rng.normal(0, 1, (count, 2)), axis=0), 2)
    position[5:][rng.random(count - 5) < 0.03] = np.nan
    names = rng.choice(UNITS, rng.integers(2, 5), replace=False)
    trains = [np.unique(rng.uniform(*times[[0, -1]], rng.integers(5, 40)).round(4)) for _ in names]
    return times, position, dict(zip(map(str, names), trains, strict=True))


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.separator, self.mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|.", " ."])
        self.blank = rng.choice(["NaN", "NA", "-", *[""] * (self.separator != " ")])
        self.time_unit = str(rng.choice([*TIME_UNITS, "clock"]))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def number(self, value):
        return self.blank if np.isnan(value) else f"{value:.4f}".replace(".", self.mark)

    def time(self, seconds):
        if self.time_unit == "clock":
            return f"0:{seconds // 60:02.0f}:{seconds % 60:07.4f}".replace(".", self.mark)
        return self.number(seconds * TIME_UNITS[self.time_unit])

    def time_name(self):
        return self.pick("time", "Time", "t", "Timestamp") + self.time_unit.replace("clock", "")

    def write(self, path, columns):
        """The columns in any order, with any of the habits that spreadsheets and scripts have."""
        names = [str(name) for name in self.rng.permutation(list(columns))]
        rows = [names, *zip(*(columns[name] for name in names), strict=True)]
        quoted, end = self.pick(False, False, True), self.pick("", "", self.separator)
        if self.separator != " " and self.pick(False, False, True):
            rows = [[str(n - 1) if n else "", *row] for n, row in enumerate(rows)]

        def cell(text):
            return f'"{text}"' if quoted or self.separator in text else text

        body = [self.separator.join(map(cell, row)) + end for row in rows]
        top = self.pick([], [], ["Rat 12, day 3", ""], ["# saved by a script"])
        text = self.pick("\n", "\r\n", "\r").join([*top, *body, *self.pick([], [""], ["", ""])])
        data = text.encode(self.pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
        ending = self.pick(".csv", ".txt", ".dat", ".csv.gz")
        return write(path.with_suffix(ending), gzip.compress(data) if "gz" in ending else data)


def written(folder, seed):
    rng = np.random.default_rng(seed)
    (times, position, trains), dialect = random_recording(rng), Dialect(rng)
    x, y = dialect.pick(("x", "y"), ("X (cm)", "Y (cm)"), ("nose_x", "nose_y"), ("posx", "posy"))
    track = {dialect.time_name(): map(dialect.time, times)}
    track |= {x: map(dialect.number, position[:, 0]), y: map(dialect.number, position[:, 1])}
    rows = rng.permutation([(unit, dialect.time(t)) for unit, ts in trains.items() for t in ts])
    spikes = {
        dialect.pick("unit", "Cell", "cluster_id"): rows[:, 0],
        dialect.time_name(): rows[:, 1],
    }
    pair = dialect.write(folder / "spikes", spikes), dialect.write(folder / "path", track)
    return pair, times, position, trains


@pytest.mark.parametrize("seed", range(30))
def test_a_recording_in_a_random_dialect_reads_back(tmp_path, monkeypatch, seed):
    pair, times, position, trains = written(tmp_path, seed)
    rec = sd.load(*pair, max_speed=None)
    np.testing.assert_allclose(rec.times, times, atol=1e-9)
    np.testing.assert_array_equal(rec.position, position)
    assert sorted(rec.units) == sorted(trains)
    for unit, train in trains.items():
        np.testing.assert_allclose(rec.spikes[unit], train, atol=1e-9)

    monkeypatch.setattr(delimited, "_all_at_once", lambda *_: None)
    monkeypatch.setattr("spikedens.io.tables.table._all_at_once", lambda *_: None)
    slow = sd.load(*pair, max_speed=None)
    assert slow.summary() == rec.summary()
    np.testing.assert_array_equal(slow.times, rec.times)
