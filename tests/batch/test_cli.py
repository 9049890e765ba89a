import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikedens as sd
from spikedens import cli
from spikedens.cli.flags import FLAGS, in_flags, parse_flags
from tests.report.helpers import OUTPUTS, small_recording


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs a command in a folder that holds spikes.csv and track.csv, and gives what it printed."""
    rec = small_recording()
    spikes = [(unit, time) for unit, times in rec.spikes.items() for time in times]
    pd.DataFrame(spikes, columns=["unit", "time"]).to_csv(tmp_path / "spikes.csv", index=False)
    track = pd.DataFrame(np.c_[rec.times, rec.position], columns=["time", "x", "y"])
    track.to_csv(tmp_path / "track.csv", index=False)
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["spikedens", *line.split()])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return subprocess.CompletedProcess(line, ending.value.code, *capsys.readouterr())

    return run


BOTH = "spikes.csv --position track.csv"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "spikedens", "analyze", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)$", result.stderr, re.MULTILINE))
    assert "--position" in result.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "numba", "sklearn"}


def test_version(run):
    assert run("--version").stdout == f"spikedens {sd.__version__}\n"


def test_every_option_of_load_is_a_documented_flag():
    assert set(inspect.signature(sd.load).parameters) - {"source"} == set(FLAGS) - {
        "project",
        "linearize",
    }
    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    assert [name for name in FLAGS if f"`--{name.replace('_', '-')}" not in page] == []


@pytest.mark.parametrize(
    ("flag", "text", "value"),
    [
        ("units", 'a, 007,"b,c"', ["a", "007", "b,c"]),
        ("epochs", "-5:6,9:inf", [[-5, 6], [9, np.inf]]),
        ("epochs", "run1", "run1"),
        ("pixels_per_cm", "2.5", 2.5),
        ("pixels_per_cm", "2.5,3", [2.5, 3]),
        ("max_speed", "none", None),
        ("max_speed", "auto", "auto"),
        ("max_speed", "200", 200),
        ("min_speed", "0", 0),
    ],
)
def test_flags_become_arguments(flag, text, value):
    assert parse_flags({flag: text, "signal": None, "drop_frozen": False}) == {flag: value}


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("circle:0,10,5", [[-5, 5], [5, 15]]),
        ("rectangle:0,100,-5,50", [[0, 100], [-5, 50]]),
        ("polygon:0,0,4,0,0,3", [[0, 4], [0, 3]]),
        ("track:2,9", [[2, 9]]),
    ],
)
def test_arenas(text, bounds):
    np.testing.assert_allclose(parse_flags({"arena": text})["arena"].bounds, bounds)


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("Pass repair_clock=True to mend it.", "Pass --repair-clock to mend it."),
        ("Give spike_clock=30000, or frame_rate=.", "Give --spike-clock 30000, or --frame-rate."),
        ("Use rec.project() first.", "Use --project first."),
        ("Try variables='t=clock,signals=a'.", "Try --variables 't=clock,signals=a'."),
        ("There is no file data/name=1.csv.", "There is no file data/name=1.csv."),
    ],
)
def test_messages_name_flags(message, reworded):
    assert in_flags(message) == reworded


def test_info_shows_what_was_left_out(run):
    result = run(f"info {BOTH} --epochs 0:30,60:90 --length-unit cm --arena rectangle:0,100,0,50")
    assert result.returncode == 0
    assert "60.0 s in 2 intervals" in result.stdout
    assert "Left out 60.00 s" in result.stdout
    assert "untuned" in result.stdout


@pytest.mark.parametrize(("file", "found"), [("spikes.csv", "untuned"), ("track.csv", "6,001")])
def test_info_describes_half_a_recording(run, file, found):
    result = run(f"info {file}")
    assert result.returncode == 0
    assert found in result.stdout


def test_analyze_writes_its_files(run, tmp_path):
    options = "--models position,histogram --units place --min-speed 5 --shuffles 9 --bin-size 4"
    result = run(f"analyze {BOTH} --out results {options}")
    assert result.returncode == 0
    assert "1/1" in result.stderr
    assert "report.html" in result.stdout
    table = pd.read_csv(tmp_path / "results" / "summary.csv")
    assert table[["unit", "model", "status"]].values.tolist() == [
        ["place", "position", "ok"],
        ["place", "histogram", "ok"],
    ]
    assert table.loc[0, "information_pvalue"] == 0.1
    settings = json.loads((tmp_path / "results" / "settings.json").read_text())
    assert settings["settings"]["bin_size"] == 4
    assert settings["path"]["valid_seconds"] < 120
    assert settings["metadata"]["min_speed"] == "5"


def test_analyze_takes_sessions_from_a_file_and_fails_only_the_bad_one(run, tmp_path):
    own = {"path": "../spikes.csv", "position": "../track.csv", "units": ["place"]}
    halves = {"a": own | {"epochs": [[0, 60]]}, "b": own | {"epochs": "60:120"}, "c": "absent.mat"}
    (tmp_path / "lists").mkdir()
    (tmp_path / "lists/sessions.json").write_text(json.dumps(halves))
    (tmp_path / "matches.csv").write_text("A;b;Remarks;\nplace;place;sure;\n")
    options = "--models position --shuffles 0 --floors spatial=99 --matches matches.csv"
    result = run(f"analyze --sessions lists/sessions.json --out results {options}")
    assert result.returncode == 1
    assert "Labels of 2 units: 0 spatial" in result.stdout
    assert "Error: session c failed" in result.stderr
    assert pd.read_csv(tmp_path / "results/remapping.csv")["unit"].tolist() == ["place"]


def test_the_demo_says_that_it_is_simulated(run, tmp_path, monkeypatch):
    brief = sd.simulate.demo_recording(100).select("grid_a")
    monkeypatch.setattr(sd.simulate, "demo_recording", lambda _: brief)
    assert run("demo").returncode == 0
    folder = tmp_path / "spikedens-demo"
    assert all((folder / name).is_file() for name in OUTPUTS)
    assert "<h1>simulated" in (folder / "report.html").read_text("utf-8").lower()
    table = pd.read_csv(folder / "summary.csv")
    assert " ".join(table["model"]) == "default position blml kde gaussian zernike glm history"
    assert (table["status"] == "ok").all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze absent.mat --out results", "absent.mat"),
        ("analyze spikes.csv --out results", "--position"),
        (f"analyze {BOTH} --out results --models nope", "nope"),
        (f"analyze {BOTH} --out results --models ,", "models is empty"),
        (f"analyze {BOTH} --out results --units nope", "nope"),
        (f"analyze {BOTH} --out results --jobs 0", "--jobs 0"),
        (f"analyze {BOTH} --out results --min-speed 1e6", "--min-speed"),
        (f"analyze {BOTH} --out track.csv", "it is a file"),
        (f"analyze {BOTH} --out results --floors grid", "--floors takes pairs"),
        (f"analyze {BOTH} track.csv --out results", "--sessions FILE"),
        ("analyze --sessions track.csv --out results", "track.csv cannot be read"),
        ("analyze --out results", "PATH"),
        (f"info {BOTH} --epochs 0-60", "--epochs takes START:STOP"),
        (f"info {BOTH} --epochs 5:4", "from 5 to 4"),
        (f"info {BOTH} --arena square:1", "circle:X,Y,R"),
        (f"info {BOTH} --max-gap long", "--max-gap takes SECONDS"),
    ],
)
def test_bad_input_gives_one_message(run, tmp_path, line, message):
    result = run(line)
    assert result.returncode == 1
    assert result.stderr.startswith("Error: ")
    assert message in result.stderr
    assert not result.stdout
    assert not (tmp_path / "results").exists()
