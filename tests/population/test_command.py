import pandas as pd
import pytest
from typer.testing import CliRunner

import spikedens as sd
from spikedens.cli.commands import app


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    rec = sd.simulate.population(20, 40, events=6).recording
    spikes = [(unit, time) for unit, times in rec.spikes.items() for time in times]
    pd.DataFrame(spikes, columns=["unit", "time"]).to_csv(folder / "spikes.csv", index=False)
    pd.DataFrame({"time": rec.times, "x": rec.position[:, 0]}).to_csv(
        folder / "position.csv", index=False
    )
    return lambda out, *flags: CliRunner().invoke(
        app, ["decode", str(folder), "--out", str(out), *flags], catch_exceptions=False
    )


def test_it_writes_tables_and_figures(run, tmp_path):
    assert "The 95% region holds" in run(tmp_path, "--min-speed", "5").output
    assert {file.name for file in tmp_path.iterdir()} == {
        *("decoded.csv", "posterior.png", "errors.png", "replay.csv", "replay.png")
    }
    assert pd.read_csv(tmp_path / "decoded.csv")["error"].median() < 5
    assert (pd.read_csv(tmp_path / "replay.csv").query("start > 40")["pvalue"] < 0.05).sum() >= 2

    asleep = run(tmp_path, "--train", "1", "--during", "41:51", "--prior", "flat", "--no-replay")
    assert "100 windows, 0 of them tracked" in asleep.output
    assert {file.name for file in tmp_path.iterdir()} == {"decoded.csv", "posterior.png"}


@pytest.mark.parametrize(("flag", "value"), [("--train", "80"), ("--during", "sleep")])
def test_bad_flags(run, tmp_path, flag, value):
    with pytest.raises(ValueError, match=f"{flag}.*{value}"):
        run(tmp_path / "new", flag, value)
    assert not (tmp_path / "new").exists()
