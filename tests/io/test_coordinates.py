"""The floor position among other coordinates, and heading only where it was measured."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, XY, assert_holds

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = XY.T
HEIGHT = 5 + np.sin(9 * TIMES)
TURNING = 5 * TIMES  # radians, over three turns
AHEAD = np.column_stack([np.cos(TURNING), np.sin(TURNING)])


@pytest.fixture
def load(tmp_path):
    def table(columns, **options):
        pd.DataFrame({"time": TIMES} | columns).to_csv(tmp_path / "path.csv", index=False)
        return sd.load(files.spikes_csv(tmp_path), tmp_path / "path.csv", **options)

    return table


def nwb_with(*series, holder="Position"):
    """`series` are (name, data, unit, timing); those in radians or degrees may go in a compass."""
    pynwb, nwb = pytest.importorskip("pynwb"), files.nwb_file()
    del nwb.processing["behavior"].data_interfaces["Position"]
    holders = {}
    for name, data, unit, *timing in series:
        one = pynwb.behavior.SpatialSeries(
            name=name,
            data=data,
            unit=unit,
            reference_frame="corner",
            **(timing or [{"timestamps": TIMES}])[0],
        )
        holders.setdefault(holder if name.startswith("head") else "Position", []).append(one)
    for kind, members in holders.items():
        nwb.processing["behavior"].add(getattr(pynwb.behavior, kind)(members))
    return nwb


def assert_heads(rec, heading=TURNING, atol=1e-9):
    np.testing.assert_allclose(np.exp(1j * rec.heading), np.exp(1j * heading), atol=atol)


def test_height_is_left_out_whichever_axis_it_is(load, tmp_path):
    assert_holds(load({"x": X, "y": Y, "z": HEIGHT}))
    savemat(tmp_path / "a.mat", {"t": TIMES, "position": np.column_stack([X, HEIGHT, Y])})
    for read in (
        lambda: load({"x": X, "y": HEIGHT, "z": Y}),
        lambda: load({"head_x": X, "head_y": HEIGHT, "head_z": Y}),
        lambda: sd.load(files.spikes_csv(tmp_path), tmp_path / "a.mat"),
        lambda: sd.load(nwb_with(("body", np.column_stack([X, HEIGHT, Y]), "cm"))),
    ):
        with pytest.warns(UserWarning, match="as the floor"):
            assert_holds(read())


def test_axes_of_like_size_are_asked_about(load):
    columns = {"x": X, "y": Y / 2, "z": Y}
    with pytest.raises(ValueError, match="'z' 120, so any may be the height"):
        load(columns)
    assert_holds(load(columns, variables="x=x,y=z"))
    nwb = nwb_with(("body", np.column_stack([*columns.values()]), "cm"))
    with pytest.raises(ValueError, match="axes="):
        sd.load(nwb)
    assert_holds(sd.load(nwb, axes=(1, 3)))


@pytest.mark.parametrize("names", ["x1 y1 x2 y2", "xmin ymin xmax ymax", "left top right bottom"])
def test_a_bounding_box_gives_its_centre_and_no_heading(load, names):
    rec = load(dict(zip(names.split(), [X - 8, Y - HEIGHT, X + 8, Y + HEIGHT], strict=True)))
    assert_holds(rec)
    assert rec.heading is None


@pytest.mark.parametrize("names", ["x y", "pos_x pos_y", "positionX positionY", "xpos ypos"])
def test_nwb_axes_as_series_among_others(names):
    x, y = names.split()
    rec = sd.load(nwb_with((x, X, "cm"), (y, Y, "cm", {"rate": 50.0}), ("speed", HEIGHT, "cm/s")))
    assert_holds(rec)
    assert "Series not used: 'behavior/Position/speed'." in rec.log.notes


@pytest.mark.parametrize("place", [0, -1, 1023])
def test_a_second_light_that_is_not_in_use_gives_no_heading(load, place):
    assert load({"x": X, "y": Y, "x2": 0 * X + place, "y2": 0 * Y + place}).heading is None


@pytest.mark.parametrize("code", [0, np.nan])
def test_heading_is_unknown_while_the_second_light_is_lost(load, code):
    back = XY - 5 * AHEAD
    back[100:160] = code
    rec = load({"x": X, "y": Y, "x2": back[:, 0], "y2": back[:, 1]})
    assert np.isnan(rec.heading_at([2.6])).all()
    assert rec.heading_at([1.0]) == pytest.approx(5)
    assert "Head direction is missing in 30% of the tracked samples." in rec.log.notes


@pytest.mark.parametrize(
    ("swapped", "doubt"),
    [
        (slice(None), "backward in 100%"),
        (slice(500, 1500), "backward"),
        (slice(0, None, 9), "swap places"),
    ],
)
def test_swapped_lights_are_warned_of(tmp_path, swapped, doubt):
    times = np.arange(2000) / 50
    front = 100 + 30 * np.column_stack([np.cos(times), np.sin(times)])
    back = front - 4 * np.column_stack([-np.sin(times), np.cos(times)])

    def load(*lights):
        frame = pd.DataFrame(np.column_stack([times, *lights]), columns=["t", "x", "y", "x2", "y2"])
        return sd.load(files.spikes_csv(tmp_path), frame, max_speed=None)

    assert not load(front, back).log.warnings
    front[swapped], back[swapped] = back[swapped].copy(), front[swapped].copy()
    with pytest.warns(UserWarning, match=doubt):
        load(front, back)


def test_unwrapped_radians_are_not_taken_for_degrees(load):
    assert_heads(load({"x": X, "y": Y, "heading (rad)": TURNING}))
    assert_heads(load({"x": X, "y": Y, "heading": np.degrees(TURNING)}))
    assert_heads(load({"x": X, "y": Y, "Angle": np.degrees(TURNING) % 360}))
    with pytest.warns(UserWarning, match="unwrapped radians"):
        assert_heads(load({"x": X, "y": Y, "heading": TURNING}))
    assert_heads(load({"x": X, "y": Y, "hd": TURNING}, angle_unit="deg"), np.radians(TURNING))
    assert load({"x": X, "y": Y, "direction": np.sign(Y - 200)}).heading is None


@pytest.mark.parametrize(
    ("series", "holder"),
    [
        (("head", TURNING, "radians"), "CompassDirection"),
        (("head", TURNING % (2 * np.pi), "meters"), "CompassDirection"),
        (("head", TURNING, "radians", {"rate": 50.0}), "CompassDirection"),
        (("head", 5 * np.arange(500) / 120, "radians", {"rate": 120.0}), "CompassDirection"),
        (("head_direction", np.degrees(TURNING), "degrees"), "Position"),
    ],
)
def test_nwb_heading(series, holder):
    rec = sd.load(nwb_with(("body", XY, "cm"), series, holder=holder))
    assert_holds(rec)
    assert_heads(rec)


def test_heading_as_a_third_column_of_position():
    rec = sd.load(nwb_with(("body", np.column_stack([XY, TURNING % (2 * np.pi)]), "cm")))
    assert_holds(rec)
    assert_heads(rec)


def test_a_missing_code_is_matched_before_nwb_scales_it():
    raw = np.nan_to_num(files.lost(7), nan=-1).astype("i2")
    nwb = files.nwb_file(data=raw, timestamps=TIMES, conversion=0.01, offset=0.5)
    assert_holds(sd.load(nwb, missing=-1, max_speed=None), position=files.lost(7) * 0.01 + 0.5)


@pytest.mark.parametrize(("code", "turn"), [(0, 360), (-1, 360), (9999, 2 * np.pi)])
def test_a_code_for_lost_heading_is_no_direction(load, code, turn):
    lost = (TIMES > 1) & (TIMES < 2)
    angles = np.where(lost, code, (TURNING + 0.1) / (2 * np.pi) % 1 * turn)
    with pytest.warns(UserWarning, match=f"exactly {code} in 49"):
        rec = load({"x": X, "y": Y, "heading": angles})
    assert np.isnan(rec.heading[lost]).all()
    np.testing.assert_allclose(np.cos(rec.heading[~lost]), np.cos(TURNING + 0.1)[~lost], atol=1e-9)


def test_the_two_directions_of_a_track_are_no_code(load):
    rec = load({"x": X, "y": Y, "heading": 180 * (TIMES > 3)})
    np.testing.assert_allclose(rec.heading, np.pi * (TIMES > 3))


@pytest.mark.parametrize("code", [-1, 1023])
def test_a_second_light_that_is_far_off_gives_no_heading(load, code):
    lost = (TIMES > 1) & (TIMES < 2)
    x2, y2 = np.where(lost[:, None], code, XY - 5 * AHEAD).T
    heading = load({"x": X, "y": Y, "x2": x2, "y2": y2}).heading
    assert np.isnan(heading[lost]).all()
    np.testing.assert_allclose(np.cos(heading[~lost]), AHEAD[~lost, 0], atol=1e-9)


def test_a_second_animal_is_no_second_light(load):
    with pytest.warns(UserWarning, match="another animal"):
        assert load({"x1": X, "y1": Y, "x2": X[::-1], "y2": Y[::-1]}).heading is None
