import io
import json
import zipfile

import numpy as np
import pytest
import xarray as xr
from sklearn.base import clone
from sklearn.neighbors import KernelDensity

import spikedens as sd
from spikedens.intensity.named import MODEL_NAMES


@pytest.fixture
def saved(fitted, tmp_path):
    fitted("default").save(tmp_path / "model.zip")
    return tmp_path / "model.zip"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


@pytest.mark.parametrize("name", sorted(set(MODEL_NAMES) - {"flow", "kde", "coupled"}))
def test_a_loaded_model_is_the_same_model(rec, fitted, tmp_path, name):
    model = fitted(name)
    sd.save_model(model, tmp_path / "model")
    loaded = sd.load_model(tmp_path / "model")
    times = rec.times[::30]
    np.testing.assert_array_equal(loaded.intensity(rec, times), model.intensity(rec, times))
    xr.testing.assert_identical(loaded.rate_map(3.3), model.rate_map(3.3))
    np.testing.assert_array_equal(loaded.history_curve(), model.history_curve())
    assert (repr(loaded), repr(clone(loaded))) == (repr(model), repr(clone(model)))


def test_any_estimator_and_covariate_survive(rec, tmp_path):
    short = sd.Recording(rec.times, rec.position[:, 0], rec.spikes, epochs=[0, 30])
    factors = [sd.covariates.Trace(0.5), ("heading",)]
    model = sd.BayesIntensity(KernelDensity(), factors).fit(short)
    model.save(tmp_path / "model.zip")
    loaded = sd.load_model(tmp_path / "model.zip")
    assert loaded.score(short) == model.score(short)
    assert (loaded.density, loaded.factors) == ("KernelDensity()", factors)


def test_a_newer_format_asks_for_an_upgrade(saved):
    rewrite(saved, "model.json", lambda text: json.dumps(json.loads(text) | {"format_version": 9}))
    with pytest.raises(ValueError, match=r"has format 9.*Upgrade"):
        sd.load_model(saved)


def test_damage_gives_one_message_or_changes_nothing(rec, fitted, saved):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    for trial in range(120):
        spot = len(whole) - 1 - rng.integers(len(whole) if trial % 3 else 1500)
        flipped = whole[:spot] + bytes([whole[spot] ^ 255]) + whole[spot + 1 :]
        saved.write_bytes(flipped if trial % 4 else whole[:spot])
        try:
            outcome = sd.load_model(saved).intensity(rec, 9) == fitted("default").intensity(rec, 9)
        except ValueError as error:
            outcome = "is damaged" in str(error)
        assert outcome


def test_a_pickled_array_is_refused(saved):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{"a": 1}]), allow_pickle=True)
    rewrite(saved, "0.npy", lambda _: pickled.getvalue())
    with pytest.raises(ValueError, match="allow_pickle=False"):
        sd.load_model(saved)


def test_a_failed_save_leaves_the_earlier_file_whole(fitted, saved, monkeypatch):
    def disk_full(*args, **kwargs):
        raise OSError("No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(np, "save", disk_full)
    with pytest.raises(OSError, match="No space"):
        fitted("position").save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_missing_files_and_folders_are_named(fitted, tmp_path):
    with pytest.raises(ValueError, match="no file"):
        sd.load_model(tmp_path / "absent.zip")
    with pytest.raises(ValueError, match="folder that exists"):
        fitted("position").save(tmp_path / "absent" / "model.zip")
