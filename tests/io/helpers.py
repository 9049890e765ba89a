"""Small files of each format, written from the formats' descriptions and not by our readers."""

import pickle
import struct
import zipfile
from datetime import UTC, datetime

import h5py
import neo
import numpy as np
import pytest

import spikedens as sd
from spikedens.io.loading import IncompleteRecording

TIMES = np.arange(200) / 50
XY = np.round(np.column_stack([300 + 90 * np.cos(TIMES), 200 + 60 * np.sin(2 * TIMES)]))
TRAINS = {"a": np.array([0.5, 1.25, 3.75]), "b": np.array([0.25, 2.5])}
TICKS, CLUSTERS = np.array([0.25, 0.5, 1.25, 2.0, 2.5, 3.75]), np.array([3, 2, 2, 0, 3, 2])


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def track_csv(folder, times=TIMES, xy=XY):
    rows = np.column_stack([times, xy]).tolist()
    return write(folder / "track.csv", lines(["time", "x", "y"], *rows))


def spikes_csv(folder, trains=TRAINS):
    rows = [(unit, time) for unit, train in trains.items() for time in train.tolist()]
    return write(folder / "spikes.csv", lines(["unit", "time"], *rows))


def assert_holds(rec, units=("a", "b"), position=XY, times=TIMES):
    """`rec` has the two trains of TRAINS under the names `units`, and this path."""
    assert sorted(rec.units) == sorted(units)
    for unit, train in zip(units, TRAINS.values(), strict=True):
        np.testing.assert_allclose(rec.spikes[unit], train, rtol=1e-12)
    np.testing.assert_allclose(rec.times, times, atol=1e-9)
    np.testing.assert_allclose(rec.position, position, rtol=1e-12)


def lost(*rows):
    """XY with these rows untracked."""
    position = XY.copy()
    position[list(rows)] = np.nan
    return position


def described(source, **options):
    with pytest.raises(IncompleteRecording) as half:
        sd.load(source, **options)
    return half.value.description


def axona(folder):
    """Two lights 6 px apart along x, at 200 px a metre; frame 7 is lost."""
    start = "trial_date Friday\r\n"
    lights = np.column_stack([XY, XY - [6, 0]]).astype(int)
    lights[7] = 1023
    header = f"{start}sample_rate 50.0 hz\r\nbearing_colour_1 90\r\npixels_per_metre 200\r\n"
    header += f"num_pos_samples {len(XY)}     \r\ndata_start"
    frames = b"".join(struct.pack(">I8H", 99, *row, 30, 9, 39, 0) for row in lights)
    write(folder / "r_1.pos", header.encode() + frames + b"\r\ndata_end\r\n")
    header = f"{start}num_chans 4\r\ntimebase 96000 hz\r\nnum_spikes {len(TICKS)}\r\ndata_start"
    spikes = b"".join(4 * (struct.pack(">I", int(t * 96000)) + bytes(50)) for t in TICKS)
    write(folder / "r_1.3", header.encode() + spikes + b"\r\ndata_end\r\n")
    cut = "n_clusters: 4\r\n cluster: 0 center: 0 0\r\nExact_cut_for: r_1 spikes: 6\r\n"
    write(folder / "r_1_3.cut", cut + lines(CLUSTERS[:4], CLUSTERS[4:], separator="  "))
    return write(folder / "r_1.set", start)


def neuralynx_header():
    return b"######## Neuralynx Data File Header\r\n".ljust(16384, b"\0")


def nvt(path, times=TIMES, xy=XY):
    """Frame 7 is lost."""
    with path.open("wb") as file:
        file.write(neuralynx_header())
        for frame, (time, point) in enumerate(zip(times, xy.astype(int), strict=True)):
            x, y = point * (frame != 7)
            file.write(
                struct.pack("<3HQ1600xh3i200x", 0x800, 0, 1828, round(time * 1e6), 0, x, y, 0)
            )
    return path


def mclust(path, train, kind=">u4"):
    ticks = np.round(train * 1e4).astype(kind)
    return write(path, b"%%BEGINHEADER\n% T-file\n%%ENDHEADER\n" + ticks.tobytes())


def ntt(path, cells=CLUSTERS):
    pairs = zip(TICKS, cells, strict=True)
    records = b"".join(struct.pack("<QII288x", int(time * 1e6), 1, cell) for time, cell in pairs)
    return write(path, neuralynx_header() + records)


def trodes(path, scale=0):
    header = f"<Start settings>\nclockrate: 30000\npixel scale: {scale} pix/cm\n"
    header += "Fields: <time uint32><xloc uint16><yloc uint16><xloc2 uint16><yloc2 uint16>\n"
    pairs = zip(TIMES, XY.astype(int), strict=True)
    records = b"".join(struct.pack("<I4H", round(t * 30000), x, y, 0, 0) for t, (x, y) in pairs)
    return write(path, f"{header}<End settings>\n".encode() + records)


def neuroscope(folder):
    """Frame 7 is lost."""
    write(folder / "s.res.1", lines(*(TICKS * 20000).astype(int)[:, None]))
    write(folder / "s.clu.1", lines([3], *CLUSTERS[:, None]))
    lights = np.nan_to_num(np.column_stack([lost(7), lost(7) - [0, 5]]), nan=-1)
    write(folder / "s.whl", lines(*lights, separator="\t"))
    rate = "<acquisitionSystem><samplingRate>20000</samplingRate></acquisitionSystem>"
    return write(folder / "s.xml", f"<?xml version='1.0'?><parameters>{rate}</parameters>")


def phy(folder):
    folder.mkdir(exist_ok=True)
    np.save(folder / "spike_times.npy", (TICKS * 30000).astype(np.uint64)[:, None])
    np.save(folder / "spike_clusters.npy", CLUSTERS.astype(np.int32))
    write(folder / "params.py", "dat_path = 'a.bin'\nsample_rate = 30000.  # Hz\n")
    write(folder / "cluster_group.tsv", "cluster_id\tKSLabel\n0\tnoise\n2\tgood\n3\tmua\n")
    return folder


def pose_columns(animal=None):
    """The names and values of DeepLabCut's table. The nose is XY, and unlikely in frame 7."""
    likelihood = np.where(np.arange(len(XY)) == 7, 0.1, 0.99)
    names = [
        ("net", *([animal] if animal else []), part, coordinate)
        for part in ("tail", "nose")
        for coordinate in ("x", "y", "likelihood")
    ]
    return names, np.column_stack([XY + 9, likelihood, XY, likelihood])


def deeplabcut_csv(path, animal=None):
    names, values = pose_columns(animal)
    levels = ["scorer", *(["individuals"] if animal else []), "bodyparts", "coords"]
    header = zip(levels, *names, strict=True)
    return write(path, lines(*header, *([n, *row] for n, row in enumerate(values.tolist()))))


def deeplabcut_h5(path, pickled_names=None):
    """As pandas writes a frame with format="table"."""
    names, values = pose_columns()
    table = np.zeros(len(values), [("index", "<i8"), ("values_block_0", "<f8", 6)])
    table["index"], table["values_block_0"] = np.arange(len(values)), values
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("df_with_missing/table", data=table)
        dataset.parent.attrs["pandas_type"] = np.bytes_("frame_table")
        dataset.attrs["values_block_0_kind"] = np.bytes_(pickled_names or pickle.dumps(names, 0))
    return path


def cell(*items):
    """A MATLAB cell array."""
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def mat73(path, variables):
    """A v7.3 file. A dict is a struct, a list of dicts a struct array, and `cell` a cell."""

    def referred(values):
        nodes = [put(refs, f"r{next(numbers)}", value) for value in values]
        return np.array([[node.ref] for node in nodes], h5py.ref_dtype)

    def put(group, name, value):
        if isinstance(value, dict | list) and value:
            node, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(node, field, value[field])
                else:
                    node[field] = referred([element[field] for element in value])
        elif np.asarray(value).dtype == object:
            node, kind = group.create_dataset(name, data=referred(value)), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        elif np.size(value) == 0:
            node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    numbers = iter(range(10**9))
    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def nwb_file(trains=TRAINS, observed=None, **series):
    """An NWBFile with named units, and one SpatialSeries made of the arguments in `series`."""
    pynwb = pytest.importorskip("pynwb")
    nwb = pynwb.NWBFile("test", "test", datetime(2020, 1, 1, tzinfo=UTC))
    nwb.add_unit_column("unit_name", "name")
    for name, train in trains.items():
        extra = {"obs_intervals": observed[name]} if observed else {}
        nwb.add_unit(spike_times=train, unit_name=name, **extra)
    series = {"data": XY, "unit": "centimeters"} | (series or {"timestamps": TIMES})
    position = pynwb.behavior.Position()
    position.create_spatial_series(name="head", reference_frame="corner", **series)
    nwb.create_processing_module("behavior", "tracking").add(position)
    return nwb


def save_nwb(path, nwb):
    with pytest.importorskip("pynwb").NWBHDF5IO(path, "w") as file:
        file.write(nwb)
    return path


def save_nix(path, block):
    pytest.importorskip("nixio")
    with neo.io.NixIO(str(path), "ow") as file:
        file.write_block(block)
    return path


def neo_block(times, xy, trains):
    segment, block = neo.Segment(), neo.Block()
    for unit, train in trains.items():
        segment.spiketrains.append(neo.SpikeTrain(train, times[-1] + 1, units="s", name=unit))
    position = neo.IrregularlySampledSignal(times, xy, units="cm", time_units="s", name="led")
    segment.irregularlysampledsignals.append(position)
    block.segments.append(segment)
    return block


def opendocument(path, rows):
    """A spreadsheet of one sheet, with these rows of XML."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    sheet = f'<office:spreadsheet><table:table table:name="a">{rows}</table:table>'
    content = f"<office:document-content {spaces}><office:body>{sheet}</office:spreadsheet>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr("content.xml", f"{content}</office:body></office:document-content>")
    return path
