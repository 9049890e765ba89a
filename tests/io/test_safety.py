"""Files that are hostile, damaged, of the wrong kind or too large."""

import bz2
import gzip
import lzma
import os
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import spikedens as sd
from spikedens.io import sizes
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Payload:
    """Makes a folder when it is unpickled."""

    def __init__(self, marker):
        self.marker = marker

    def __reduce__(self):
        return os.mkdir, (str(self.marker),)


@pytest.fixture
def payload(tmp_path):
    """A payload that is shown to work, and must not have run when the test ends."""
    marker = tmp_path / "ran"
    pickle.loads(pickle.dumps(Payload(marker)))
    marker.rmdir()
    yield Payload(marker)
    assert not marker.exists()


@pytest.mark.parametrize("name", ["a.pkl", "a.pickle", "a.npy", "a.npz", "a.mat", "a.nix", "a.h5"])
def test_a_pickle_is_not_opened_under_any_name(tmp_path, payload, name):
    with pytest.raises(ValueError, match=name):
        sd.load(write(tmp_path / name, pickle.dumps(payload)))


def test_object_arrays_are_not_unpickled(tmp_path, payload):
    folder, objects = files.phy(tmp_path / "sorting"), np.array([payload])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", spikes=objects)
    np.save(folder / "spike_clusters.npy", objects)
    for path in (tmp_path / "a.npy", tmp_path / "a.npz", folder):
        with pytest.raises(ValueError, match="Python objects"):
            sd.load(path)


def test_params_py_is_not_run(tmp_path, payload):
    folder, track = files.phy(tmp_path / "sorting"), files.track_csv(tmp_path)
    call = f"__import__('os').mkdir({str(payload.marker)!r})"
    write(folder / "params.py", f"{call}\nsample_rate = 3e4\n")
    files.assert_holds(sd.load(folder, track), "23")
    write(folder / "params.py", f"sample_rate = {call}\n")
    with pytest.raises(ValueError, match="plain number"):
        sd.load(folder, track)


def test_attributes_of_pandas_are_not_unpickled(tmp_path, payload):
    path = files.deeplabcut_h5(tmp_path / "a.h5", pickle.dumps(payload, 0))
    with pytest.raises(ValueError, match="Python objects"):
        sd.load(path)
    with h5py.File(files.deeplabcut_h5(path), "r+") as file:
        file["df_with_missing"].attrs["info"] = np.bytes_(pickle.dumps(payload, 0))
    assert "Samples: 200" in files.described(path, signal="nose")


def nix(folder):
    return files.save_nix(folder / "a.nix", sd.Recording(TIMES, XY, TRAINS, "cm").to_neo())


def test_the_text_of_a_unit_is_not_evaluated(tmp_path, payload):
    path = nix(tmp_path)
    for unit in (f"__import__('os').mkdir({str(payload.marker)!r})", "9**9**2"):
        with h5py.File(path, "r+") as file:
            nodes = []
            file.visit(nodes.append)
            for name in (name for name in nodes if "unit" in file[name].attrs):
                file[name].attrs["unit"] = unit
        with pytest.raises(ValueError, match="as a unit of measurement"):
            sd.load(path)


def test_hdf5_may_not_draw_on_other_files_or_on_itself(tmp_path):
    path = files.mat73(tmp_path / "a.mat", {"spikes": files.cell(TIMES)})
    with h5py.File(path, "r+") as file:
        file["spikes"][0, 0] = file["spikes"].ref
    with pytest.raises(ValueError, match="refers back"):
        sd.load(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset(
            "x", (1,), "f8", external=[(str(write(tmp_path / "b", bytes(8))), 0, 8)]
        )
    with pytest.raises(ValueError, match="stored in another file"):
        sd.load(path)


def test_sizes_that_a_small_file_only_claims_are_refused(tmp_path):
    with h5py.File(files.mat73(tmp_path / "a.mat", {}), "r+") as file:
        file.create_dataset("x", (10**12, 1), "f8", chunks=True)
    with pytest.raises(ValueError, match=r"8,000\.0 GB, and the limit is 16 GB"):
        sd.load(tmp_path / "a.mat")
    write(tmp_path / "a.pos", "trial_date x\nnum_pos_samples 9000000000\ndata_start")
    with pytest.raises(ValueError, match=r"9,000,000,000 tracking samples .* 900\.0 GB"):
        sd.load(tmp_path / "a.pos")
    with h5py.File(files.save_nwb(tmp_path / "a.nwb", files.nwb_file(rate=50.0)), "r+") as file:
        series = file["processing/behavior/Position/head"]
        attributes = dict(series.pop("data").attrs)
        series.create_dataset("data", (10**10, 2), "f8", chunks=True).attrs.update(attributes)
    with pytest.raises(ValueError, match="10,000,000,000 tracking samples"):
        sd.load(tmp_path / "a.nwb")


@pytest.mark.parametrize("limit", ["MAX_TEXT_BYTES", "MAX_UNITS"])
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(sizes, limit, 1)
    with pytest.raises(ValueError, match="limit"):
        sd.load(files.spikes_csv(tmp_path))


def test_five_thousand_units_are_within_the_limits(tmp_path):
    trains = {f"u{n}": TRAINS["a"] for n in range(5000)}
    assert len(sd.load(files.spikes_csv(tmp_path, trains), files.track_csv(tmp_path)).units) == 5000


def neuralynx(folder):
    files.nvt(folder / "VT1.nvt")
    files.mclust(folder / "a.t", TIMES[1:])


def zipped(folder):
    with zipfile.ZipFile(folder / "VT1.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(files.nvt(folder / ".video"), "VT1.nvt")


def arrays():
    return {"t": TIMES, "xy": XY, "spikes": TRAINS["a"]}


#: The file to damage, how to write its set, and the options that the set needs.
SETS = {
    "r_1.pos": (files.axona, {}),
    "r_1.3": (files.axona, {}),
    "r_1_3.cut": (files.axona, {}),
    "VT1.nvt": (neuralynx, {}),
    "a.t": (neuralynx, {}),
    "TT1.ntt": (lambda folder: files.ntt(folder / "TT1.ntt"), {}),
    "a.videoPositionTracking": (
        lambda folder: files.trodes(folder / "a.videoPositionTracking"),
        {},
    ),
    "s.res.1": (files.neuroscope, {"frame_rate": 50}),
    "s.clu.1": (files.neuroscope, {"frame_rate": 50}),
    "s.whl": (files.neuroscope, {"frame_rate": 50}),
    "s.xml": (files.neuroscope, {"frame_rate": 50}),
    "params.py": (files.phy, {}),
    "cluster_group.tsv": (files.phy, {}),
    "pose.csv": (lambda folder: files.deeplabcut_csv(folder / "pose.csv"), {"signal": "nose"}),
    "spikes.csv": (files.spikes_csv, {}),
    "track.csv": (files.track_csv, {}),
}
#: Sets that other people's parsers read.
BORROWED = {
    "a.nwb": lambda folder: files.save_nwb(folder / "a.nwb", files.nwb_file()),
    "a.nix": nix,
    "v5.mat": lambda folder: savemat(folder / "v5.mat", arrays()),
    "v7.mat": lambda folder: savemat(folder / "v7.mat", arrays(), do_compression=True),
    "v73.mat": lambda folder: files.mat73(folder / "v73.mat", arrays()),
    "a.npz": lambda folder: np.savez(folder / "a.npz", **arrays()),
    "a.npy": lambda folder: np.save(folder / "a.npy", TIMES),
    "spike_times.npy": files.phy,
    "pose.h5": lambda folder: files.deeplabcut_h5(folder / "pose.h5"),
    "VT1.zip": zipped,
}
BINARY = ["r_1.pos", "r_1.3", "VT1.nvt", "a.t", "TT1.ntt", "a.videoPositionTracking"]


@pytest.mark.parametrize("name", [*BORROWED, *BINARY, "r_1_3.cut", "s.res.1", "s.clu.1", "s.xml"])
def test_a_truncated_or_wrong_file_gives_one_message_that_names_it(tmp_path, name):
    (BORROWED.get(name) or SETS[name][0])(tmp_path)
    whole = (tmp_path / name).read_bytes()
    for damaged in (whole[: len(whole) * 3 // 4 - 1], whole[:5], b"<html>Not found</html>"):
        with pytest.raises(ValueError, match=name) as caught:
            sd.load(write(tmp_path / name, damaged))
        assert type(caught.value) is ValueError
        assert "\n" not in str(caught.value)


def mutated(data, rng):
    """Cut, overwritten, spliced or doubled, mostly where the header is."""
    start = int(rng.integers(min(len(data), rng.choice([60, 300, 10**9]))))
    stop = start + int(rng.integers(1, 12))
    tokens = [b"-1", b"1e999", b"nan", b"9" * 30, b"\n", b'"', b",", b";", b"\0", b" ", b"0", b""]
    return [
        data[:start],
        data[:start] + rng.bytes(stop - start) + data[stop:],
        data[:start] + tokens[rng.integers(len(tokens))] + data[stop:],
        data[:start] + tokens[rng.integers(len(tokens))] + data[start:],
        data[:stop] + data[start:],
    ][rng.integers(5)]


@pytest.mark.parametrize("name", SETS)
def test_our_parsers_foresee_every_mutation(tmp_path, name):
    """A mutant loads or gets a message of ours: never a stray exception, even a wrapped one."""
    make, options = SETS[name]
    make(tmp_path)
    whole, rng = (tmp_path / name).read_bytes(), np.random.default_rng(list(name.encode()))
    refused = 0
    for _ in range(int(os.environ.get("SPIKEDENS_FUZZ", 40))):
        mutant = mutated(whole, rng)
        try:
            sd.load(write(tmp_path / name, mutant), **options)
        except ValueError as fault:
            assert fault.__cause__ is None, mutant[:400]
            assert "spikedens" in str(pytest.ExceptionInfo.from_current().traceback[-1].path)
            refused += type(fault) is ValueError
    assert refused


def test_damage_that_would_crash_scipy_gets_a_message(tmp_path):
    """Every word of a small file is overwritten in turn with a type that holds no numbers."""
    savemat(tmp_path / "a.mat", {"spikes": files.cell(*TRAINS.values()), "s": {"a": "hi", "b": 1}})
    whole = (tmp_path / "a.mat").read_bytes()
    for start in range(128, len(whole), 4):
        for kind in (b"\x0e", b"\xf0"):
            with pytest.raises(ValueError, match=r"a\.mat|^a holds"):
                sd.load(write(tmp_path / "a.mat", whole[:start] + kind + whole[start + 1 :]))


@pytest.mark.parametrize("ending", ["csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, ending):
    text, path = b"time\n" + b"1.5\n" * 100_000, tmp_path / f"a.{ending}"
    if packer := {"csv.gz": gzip, "csv.bz2": bz2, "csv.xz": lzma}.get(ending):
        write(path, packer.compress(text))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", text)
    monkeypatch.setattr(sizes, "MAX_TEXT_BYTES", 100_000)
    with pytest.raises(ValueError, match=r"unpacks to.*limit"):
        sd.load(path)


def test_a_huge_compressed_file_is_refused_from_its_start(tmp_path):
    path = write(tmp_path / "a.csv.gz", gzip.compress(b"1.5\n" * 2**22) * 600)
    with pytest.raises(ValueError, match=r"would unpack to about .* limit is 2 GB"):
        sd.load(path)


def test_one_far_cell_cannot_blow_up_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    cells = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" '
    rows = f'<table:table-row table:number-rows-repeated="1000000">{cells}office:value="1"/>'
    files.opendocument(tmp_path / "a.ods", f"{rows}</table:table-row>")
    for name in ("a.xlsx", "a.ods"):
        with pytest.raises(ValueError, match="limit"):
            sd.load(tmp_path / name)


def test_an_array_past_the_limit_is_refused_by_its_shape(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.column_stack([TIMES, XY]))
    monkeypatch.setattr(sizes, "MAX_SAMPLES", 100)
    with pytest.raises(ValueError, match="200 tracking samples is past the limit"):
        sd.load(files.spikes_csv(tmp_path), tmp_path / "a.npy")
