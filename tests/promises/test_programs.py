"""A program that was written against a release keeps working."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import spikedens as sd
from tests.promises.record import FIXTURES, flags, parameters, recording, resolve

API = json.loads((FIXTURES / "api-8f63da4.json").read_text())
# The docs show these only as results or by their makers, so no program calls them.
RESULTS = ("Arena", "Factor", "Comparison", "Decoding")
# These read differently, and the two tests that follow the first hold them to their old meaning.
REWRITTEN = {"sample_weight POSITIONAL_OR_KEYWORD None", "axis KEYWORD_ONLY 'x'"}


def broken(name, old):
    """What a call of the old form would no longer get."""
    new = parameters(resolve(name))
    if old is None or name.rsplit(".", 1)[1] in RESULTS:
        return []
    in_order = [[p for p in each if "POSITIONAL" in p] for each in (old, new)]
    moved = [p for p, now in zip(in_order[0], [*in_order[1], *old], strict=False) if p != now]
    newly_needed = [p for p in new if p not in old and p.endswith(" ") and "VAR_" not in p]
    return {*moved, *newly_needed, *(set(old) - set(new))} - REWRITTEN


def test_every_name_and_signature_still_works():
    assert len(API["names"]) > 200
    assert {n: found for n, old in API["names"].items() if (found := broken(n, old))} == {}


def test_weights_can_still_come_second():
    points, weights = [0.0, 1.0, 3.0], [1.0, 5.0, 2.0]
    with pytest.warns(Warning, match="weight"):
        by_position = sd.KDE(1.0).fit(points, weights)
    assert by_position.pdf([1.0]) == sd.KDE(1.0).fit(points, sample_weight=weights).pdf([1.0])


def test_a_decoding_is_still_drawn_along_x():
    rec = recording("box")
    found = sd.decode_position(rec, {"cell": sd.binned_rate_map(rec, "cell")})
    assert sd.plot.decoding(found, Figure().add_subplot()).get_ylabel().startswith("x")


def test_the_check_sees_a_changed_signature():
    assert broken("spikedens.make_model", ["kind POSITIONAL_OR_KEYWORD 'default'"])


@pytest.mark.parametrize("command", API["flags"])
def test_every_flag_is_still_there(command):
    assert set(API["flags"][command]) <= set(flags()[command])


def test_the_columns_keep_their_order_and_their_meaning(tmp_path):
    sd.analyze(recording("box"), models=["position"], shuffles=9, bin_size=5, out=tmp_path)
    old, new = (pd.read_csv(each / "summary.csv") for each in (FIXTURES / "analyze-1", tmp_path))
    assert list(new)[: old.shape[1]] == list(old)
    same = ["unit", "status", "n_spikes", "n_test_spikes", "mean_rate", "stability", "speed_score"]
    pd.testing.assert_frame_equal(new[same], old[same], rtol=1e-6)
    assert new.loc[0, "information"] == pytest.approx(old.loc[0, "information"], rel=0.2)
