import numpy as np
import pytest

import spikedens as sd
from tests.io.helpers import (
    TIMES,
    TRAINS,
    XY,
    assert_holds,
    lines,
    spikes_csv,
    track_csv,
    write,
)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted_commas(text):
    rows = [[f'"{cell}"' for cell in line.split(";")] for line in european(text).splitlines()]
    return lines(*rows)


def with_index(text):
    return "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(text.splitlines()))


SAVED_AS = {
    "plain": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252 title": lambda text: f"Séance d'été\n{text}".encode("cp1252"),
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "decimal commas": european,
    "quoted decimal commas": quoted_commas,
    "spaces": lambda text: text.replace(",", "   "),
    "spaces and decimal commas": lambda text: european(text).replace(";", " "),
    "padded": lambda text: text.replace(",", " , "),
    "bars": lambda text: text.replace(",", "|"),
    "title": lambda text: f"Rat 12, day 3\n\n{text}",
    "settings": lambda text: f"Time,10:30\nRate,50\n{text}",
    "separator line": lambda text: f"sep=;\n{european(text)}",
    "blank rows": lambda text: text.replace("\n", "\n,\n\n"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "commented header": lambda text: f"# made by a script\n# {text}",
    "upper case": lambda text: text.replace("time", "TIME").replace("x,y", "X,Y"),
    "row numbers": with_index,
    "no header": lambda text: text.partition("\n")[2],
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, form):
    files = spikes_csv(tmp_path), track_csv(tmp_path)
    for file in files:
        write(file, SAVED_AS[form](file.read_text()))
    assert_holds(sd.load(*files))


@pytest.fixture
def spikes(tmp_path):
    """Loads the text of a spike table beside good tracking."""
    track = track_csv(tmp_path)
    return lambda text, **options: sd.load(write(tmp_path / "cell.csv", text), track, **options)


@pytest.fixture
def tracking(tmp_path):
    """Loads a header and columns of tracking beside good spikes."""

    def load(header, *columns, **options):
        text = header + "\n" + lines(*np.column_stack(columns).tolist())
        return sd.load(spikes_csv(tmp_path), write(tmp_path / "path.csv", text), **options)

    return load


@pytest.mark.parametrize(
    "header", ["Time (ms),X (cm),Y (cm)", "t_ms,pos_x_cm,pos_y_cm", "time,x,y\n[ms],[cm],[cm]"]
)
def test_units_in_the_header_are_applied(tracking, header):
    rec = tracking(header, TIMES * 1000, XY)
    assert_holds(rec)
    assert rec.length_unit == "cm"


def test_further_columns_give_heading_and_signals(tracking):
    header = "t,x,y,Heading (deg),pupil,remark"
    rec = tracking(header, TIMES, XY, TIMES * 0 + 3, TIMES, TIMES, variables="signals=pupil")
    np.testing.assert_allclose(rec.heading, np.radians(3))
    np.testing.assert_array_equal(rec.signals["pupil"], TIMES)
    assert "Columns not used: 'remark'." in rec.log.notes


def test_tracking_without_times_needs_the_frame_rate(tracking):
    with pytest.raises(ValueError, match="frame_rate="):
        tracking("x,y", XY)
    assert_holds(tracking("x,y", XY, frame_rate=50))
    assert_holds(tracking("frame,x,y", np.arange(200) + 5, XY, frame_rate=50), times=TIMES + 0.1)


def test_lost_frames_at_the_top_keep_their_place(tmp_path):
    path = write(tmp_path / "path.csv", "nan,nan\nnan,nan\n" + lines(*XY[2:]))
    rec = sd.load(spikes_csv(tmp_path), path, frame_rate=50)
    np.testing.assert_array_equal(rec.position[2:], XY[2:])
    for top in ("x,y\n,\n", "x,y\n1,2\n\n"):
        with pytest.raises(ValueError, match="is blank and there are no times"):
            sd.load(spikes_csv(tmp_path), write(path, top + lines(*XY)), frame_rate=50)


def test_an_unknown_second_axis_is_not_dropped(tracking):
    with pytest.raises(ValueError, match="nothing known as y, but has 'ypsilon'"):
        tracking("t,x,ypsilon", TIMES, XY)
    assert_holds(tracking("t,x,ypsilon", TIMES, XY, variables="x=x,y=ypsilon"))
    assert tracking("t,x,ypsilon", TIMES, XY, variables="x=x").ndim == 1


def test_axes_in_different_units_are_refused(tracking):
    with pytest.raises(ValueError, match="different units"):
        tracking("t,x (cm),y (m)", TIMES, XY)


@pytest.mark.parametrize(
    ("text", "options", "units"),
    [
        ("a,b\n0.5,0.25\n1.25,2.5\n3.75,\n", {}, "ab"),
        ("a;b\n0,5;0,25\n1,25;2,5\n3,75\n", {}, "ab"),
        ("a (ms),b (ms)\n500,250\n1250,2500\n3750,NaN\n", {}, "ab"),
        ("7,8\n0.5,0.25\n1.25,2.5\n3.75,\n", {}, "78"),
        ("007,NA\n0.5,0.25\n1.25,2.5\n3.75,\n", {}, ["007", "NA"]),
        ("0.5,0.25\n1.25,2.5\n3.75,\n", {"variables": "spikes=*"}, "12"),
        ("0.5,1\n1.25,1\n3.75,1\n0.25,2\n2.5,2\n", {}, "12"),
        ("time,cell\n0.5,1.0\n1.25,1.0\n3.75,1.0\n0.25,2.0\n2.5,2.0\n", {}, "12"),
        (
            "Zeit,Zelle\n.5,a\n1.25,a\n3.75,a\n.25,b\n2.5,b",
            {"variables": "spikes=Zeit,unit=Zelle"},
            "ab",
        ),
        ("tetrode,cluster,t\n1,1,.5\n1,1,1.25\n1,1,3.75\n2,1,.25\n2,1,2.5", {}, ["1_1", "2_1"]),
        ("unit;t (us)\na;500.000\na;1.250.000\na;3.750.000\nb;250.000\nb;2.500.000", {}, "ab"),
        ("unit\tt (ms)\na\t500\na\t1,250\na\t3,750\nb\t250\nb\t2,500", {"decimal": "."}, "ab"),
        ("unit,t (samples)\na,2\na,5\na,15\nb,1\nb,10", {"spike_clock": 4}, "ab"),
    ],
)
def test_layouts_of_spikes(spikes, text, options, units):
    assert_holds(spikes(text, **options), units)


@pytest.mark.parametrize(
    ("text", "options"),
    [("0.5\n1.25\n", {}), ("Spike time\n0,5\n1,25\n", {}), ("0,5\n1,25\n", {"decimal": ","})],
)
def test_one_column_is_one_unit_named_after_the_file(spikes, text, options):
    assert spikes(text, **options).spikes["cell"].tolist() == [0.5, 1.25]


@pytest.mark.parametrize("wide", [False, True])
def test_odd_unit_names_stay_text(spikes, wide):
    names = ["<b>a</b>", "=1+1", "../x", "007", "7", "NA", "nan", "célula", "#1", "1e3", "x y"]
    rows = [names, [0.5] * len(names)] if wide else [["unit", "time"], *([n, 0.5] for n in names)]
    assert spikes(lines(*rows)).units == names


def test_another_code_page_is_asked_for(spikes):
    text = "unit,time\nклетка,0.5\n".encode("cp1251")
    with pytest.raises(ValueError, match=r"line 2 .* encoding="):
        spikes(text)
    assert spikes(text, encoding="cp1251").units == ["клетка"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit\ttime\na\t1,250\n", "'1,250' in line 2.*decimal="),
        ("unit\tTime (ms)\na\t1.250\n", "'1.250' in line 2.*decimal="),
        ("unit;time\na;0,5\na;1.5\n", "'1.5' in line 3|'0,5' in line 2"),
        ("0,5\n1,25\n", "no header.*decimal="),
        ("unit,time\na,0,5\n", "line 2 has 3 cells"),
        ("unit,time\na,0.5\na,#DIV/0!\n", "'#DIV/0!' in line 3"),
        ("unit,time\na,0.5\na,00:01:30\n", "'00:01:30' in line 3"),
        ("unit,time\na,0.5\n,0.7\n", "line 3 has no value for 'unit'"),
        ("unit,time\na,0.5\nb", "line 3 .* cut short"),
        ("unit,time\na,0.5\nTotal,0.5\n", "line 3 is a 'Total'"),
        ('unit,time,remark\na,0.5,"so\na,0.7,\n', "quote"),
        ("time,Zelle\n0.5,1\n0.7,2\n", "whether one of 'Zelle' gives the unit"),
        (",time\na,0.5\nb,0.7\n", "gives the unit"),
        ("spike,time,unit\n1,0.5,a\n", "any of 'spike', 'time'"),
        ("Zeit,Zelle\n0.5,1\n0.7,2\n0.9,1\n", "variables='spikes=\\*'"),
        ("row,a\n1,0.5\n2,0.7\n3,0.9\n4,1.1\n", "variables='spikes=\\*'"),
        ("a,b\n#REF!,0.25\n1.25,2.5\n", "'#REF!' in line 2"),
        ("a,a\n0.5,0.7\n", "several columns are called 'a'"),
        ("unit,t (samples)\na,15000\n", "spike_clock="),
        ("unit,t (fortnights)\na,1\n", "spike_clock="),
        ("spikes\n0\n1\n0\n0\n1\n", "counts in bins"),
        ("unit,time\n", "no row of numbers"),
        ("unit,time\na,1000\na,2000\na,3900\n", "milliseconds"),
    ],
)
def test_what_is_unclear_gets_a_message_and_not_a_guess(spikes, text, cause):
    with pytest.raises(ValueError, match=cause):
        spikes(text)


@pytest.mark.parametrize("seed", range(15))
def test_random_tables_round_trip_exactly(spikes, seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(["a", "007", "t5 c1", "é", "NA", "12", "a,b;c"], rng.integers(2, 6), False)
    trains = {str(name): np.sort(rng.uniform(0, 3.9, rng.integers(1, 300))) for name in names}
    separator, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|,"])
    trains["last"] = TRAINS["a"]

    def number(time):
        return repr(float(time)).replace(".", mark)

    if seed % 2:
        rows = [[f'"{name}"', number(t)] for name, train in trains.items() for t in train]
        rows = [["Unit", "Time"], *rng.permutation(rows).tolist()]
    else:
        rows = [[f'"{name}"' for name in trains]]
        for n in range(max(map(len, trains.values()))):
            rows.append([number(train[n]) if n < len(train) else "" for train in trains.values()])
    rec = spikes(lines(*rows, separator=separator).encode(rng.choice(["utf-8", "utf-16"])))
    assert {unit: train.tolist() for unit, train in rec.spikes.items()} == {
        unit: train.tolist() for unit, train in trains.items()
    }
