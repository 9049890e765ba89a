import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import spikedens as sd
from spikedens import simulate
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh
from tests.spatial.helpers import as_pynapple, bare_map, bump


def on_track(rates):
    return xr.DataArray(np.array(rates, float), [("x", np.arange(len(rates)))])


def test_two_equal_bins():
    scores = sd.spatial_scores(on_track([1, 3]))
    assert scores["information"] == pytest.approx(0.25 * np.log2(0.5) + 0.75 * np.log2(1.5))
    assert scores[["sparsity", "mean_rate", "peak_rate"]].tolist() == pytest.approx([0.8, 2, 3])
    assert scores[["grid_score", "grid_spacing", "border_score"]].isna().all()


def test_firing_in_an_eighth_of_the_time_gives_three_bits():
    scores = sd.spatial_scores(on_track([8, 0, np.nan, 5]), occupancy=[1, 7, 4, 0])
    assert scores[["information", "sparsity", "mean_rate"]].tolist() == pytest.approx([3, 1 / 8, 1])


@pytest.mark.parametrize("rate", [0.0, 7.0, np.nan])
def test_a_flat_map_has_no_pattern(rate):
    scores = sd.spatial_scores(bare_map(lambda x, y: np.where(x + y > 30, rate, np.nan)))
    assert scores[["grid_score", "grid_spacing", "border_score", "coherence"]].isna().all()
    expected = [0, 1] if rate > 0 else [np.nan, np.nan]
    np.testing.assert_allclose(scores[["information", "sparsity"]], expected, atol=1e-12)


def test_information_equals_pynapples(rec):
    nap = pytest.importorskip("pynapple")
    rec = rec.select(["place", "grid", "untuned"])
    curves = nap.compute_tuning_curves(*as_pynapple(rec)[:2], bins=20, feature_names=["x", "y"])
    occupancy = curves.attrs["occupancy"]
    means = np.nansum(curves.values * occupancy, axis=(1, 2)) / occupancy.sum()
    theirs = nap.compute_mutual_information(curves, means)["bits/spike"]
    ours = [sd.spatial_scores(curve, occupancy=occupancy)["information"] for curve in curves]
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)


def test_coherence_equals_a_loop_over_neighbours():
    rng = np.random.default_rng(0)
    rates = bare_map(lambda x, y: np.where(rng.random(x.shape) < 0.2, np.nan, x), (24, 16))
    padded, pairs = np.pad(rates.values, 1, constant_values=np.nan), []
    for i, j in np.argwhere(np.isfinite(padded)):
        neighbours = np.delete(padded[i - 1 : i + 2, j - 1 : j + 2], 4)
        pairs.append((padded[i, j], np.nanmean(neighbours)))
    expected = np.corrcoef(np.transpose(pairs))[0, 1]
    assert sd.spatial_scores(rates)["coherence"] == pytest.approx(expected)


def test_smoothing_does_not_inflate_coherence(rec):
    raw, smoothed = (sd.binned_rate_map(rec, "untuned", smoothing=s) for s in (0, 6))
    assert sd.spatial_scores(smoothed)["coherence"] == sd.spatial_scores(raw)["coherence"] < 0.2


def test_cross_validation_removes_the_bias_of_a_raw_map(rec):
    untuned = sd.spatial_scores(sd.binned_rate_map(rec, "untuned", smoothing=0), rec)
    assert untuned["information"] > 1
    assert abs(untuned["information_cv"]) < 0.02
    assert abs(untuned["stability"]) < 0.3

    rates = sd.binned_rate_map(rec, "place", smoothing=0)
    truth = simulate.PlaceCell((80, 20), 10, burst=5).mean_rate(Grid(rec.arena).points())
    true = sd.spatial_scores(rates.copy(data=truth.reshape(rates.shape)))["information"]
    place = sd.spatial_scores(rates, rec)
    assert place["information_cv"] == pytest.approx(true, rel=0.12)
    assert place["stability"] > 0.9


def test_a_field_that_moves_is_unstable():
    path = simulate.forage(600)
    early, late = (
        simulate.recording(simulate.PlaceCell(centre), path).spikes["place"]
        for centre in [(25, 25), (75, 75)]
    )
    rec = path.with_spikes({"moved": np.r_[early[early < 300], late[late > 300]]})
    assert sd.spatial_scores(sd.binned_rate_map(rec, "moved"), rec)["stability"] < 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", ["silent", "one", "three"])
def test_few_spikes(rec, unit):
    scores = sd.spatial_scores(sd.binned_rate_map(rec, unit), rec)
    assert scores[["information_cv", "stability"]].isna().all()
    assert not np.isinf(scores).any()


def test_only_spacing_depends_on_the_length_unit(rec):
    arena = sd.Arena.rectangle(x=(0, 1), y=(0, 1))
    metres = sd.Recording(rec.times, rec.position / 100, rec.spikes, "m", arena=arena)
    ours, expected = (sd.spatial_scores(sd.binned_rate_map(r, "grid"), r) for r in (metres, rec))
    expected["grid_spacing"] /= 100
    np.testing.assert_allclose(ours, expected, rtol=1e-6)
    assert ours.attrs["length_unit"] == "m"
    with pytest.raises(ValueError, match="2-D in m, but the recording is 2-D in cm"):
        sd.spatial_scores(sd.binned_rate_map(metres, "grid"), rec)


def test_the_order_of_dims_and_coordinates_does_not_matter(rec):
    rates = sd.binned_rate_map(rec, "grid")
    turned = rates.T.isel(y=slice(None, None, -1))
    np.testing.assert_allclose(sd.spatial_scores(turned), sd.spatial_scores(rates))
    given = sd.spatial_scores(turned.drop_vars("occupancy"), occupancy=rates["occupancy"])
    np.testing.assert_allclose(given, sd.spatial_scores(rates))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_scores_of_any_small_map_stay_in_range(seed):
    rng = np.random.default_rng(seed)
    size = 2 * rng.integers(1, [4, 20][seed % 2], 2)
    rates = bare_map(lambda x, y: rng.poisson(rng.uniform(0, 3), x.shape), size)
    scores = sd.spatial_scores(rates.where(rng.random(rates.shape) < rng.uniform(0.1, 1.5)))
    ranges = {"information": (0, 10), "sparsity": (0, 1), "grid_score": (-2, 2)}
    for name, (low, high) in {**ranges, "border_score": (-1, 1), "coherence": (-1, 1)}.items():
        assert np.isnan(scores[name]) or low - 1e-9 <= scores[name] <= high + 1e-9


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (np.ones((5, 5)), {}, "got ndarray"),
        (xr.DataArray(np.ones((5, 5)), dims=("x", "y")), {}, "needs dims and coordinates"),
        (on_track([1, -2]), {}, "hold -2"),
        (on_track([1, np.inf]), {}, "hold inf"),
        (on_track([1, 2]), {"occupancy": [1, 2, 3]}, r"shape \(3,\)"),
        (on_track([1, 2]), {"occupancy": on_track([1, 1]).assign_coords(x=[5, 6])}, "from 5 to 6"),
        (on_track([1, 2]), {"occupancy": [1, -1]}, "occupancy must be"),
        (on_track([1, 2, 3]).assign_coords(x=[0, 1, 5]), {}, "evenly spaced"),
    ],
)
def test_bad_maps(rates, options, message):
    with pytest.raises(ValueError, match=message):
        sd.spatial_scores(rates, **options)


def test_unvisited_is_not_silent():
    times = np.r_[np.linspace(0, 1, 51), np.linspace(5, 6, 51)]
    position = np.repeat([0.5, 2.5], 51) + 0.1 * np.sin(times)
    rec = sd.Recording(times, position, {"a": [0.3, 0.6]}, "cm", arena=sd.Arena.track(0, 3))
    rates = sd.binned_rate_map(rec, "a", bin_size=1, smoothing=0)
    np.testing.assert_allclose(rates, [2, np.nan, 0])


def test_a_steady_cell_is_flat_up_to_the_walls(rec):
    steady = rec.with_spikes({"steady": np.arange(0.005, 600, 0.01)})
    assert np.nanmax(np.abs(sd.binned_rate_map(steady, "steady") / 100 - 1)) < 0.02


@pytest.mark.parametrize("shape", [(30,), (30, 20), (500,), (450, 7)])
def test_smoothing_is_gaussian(shape):
    values = np.random.default_rng(0).random(shape)
    expected = ndimage.gaussian_filter(values, 2, mode="constant") * (8 * np.pi) ** (len(shape) / 2)
    mesh = Mesh(None, [np.arange(size) for size in shape])
    np.testing.assert_allclose(mesh.smooth(values[None], 2)[0], expected, rtol=1e-4)


@pytest.mark.parametrize("smoothing", [-1, np.nan, "auto"])
def test_bad_smoothing(rec, smoothing):
    with pytest.raises(ValueError, match="smoothing is"):
        sd.binned_rate_map(rec, "place", smoothing=smoothing)


def test_a_field_lies_where_it_was_put():
    rates = bare_map(lambda x, y: 9 * bump(x, y, (20, 30), 4) + 12 * bump(x, y, (81, 15), 4))
    fields = sd.find_fields(rates.isel(y=slice(25)))
    np.testing.assert_allclose(fields[["x", "y"]], [(81, 15), (20, 30)], atol=1e-6)
    assert fields.loc[1, ["peak_x", "peak_y", "peak_rate"]].tolist() == pytest.approx([81, 15, 12])
    assert fields.loc[1, "size"] == pytest.approx(-2 * np.pi * 4**2 * np.log(0.3), rel=0.1)
    assert len(sd.find_fields(rates, threshold=0.8, min_size=0)) == 1
    assert sd.find_fields(rates, min_size=500).empty


def test_fields_on_a_track():
    fields = sd.find_fields(on_track([0, 4, 4, 0, 0, 6, 0, np.nan]))
    assert fields.to_numpy().tolist() == [[5, 1, 6, 5], [1.5, 2, 4, 1]]
    with pytest.raises(ValueError, match="threshold is 30"):
        sd.find_fields(on_track([1, 2]), threshold=30)


def test_the_small_fields_of_a_fine_grid_all_count():
    rates = bare_map(lambda x, y: bump(x % 10, y % 10, (5, 5), 1.5), step=(1.0, 1.0))
    assert len(sd.find_fields(rates)) == 100


def test_a_rescaled_map_does_not_keep_its_old_arena(rec):
    rates = sd.binned_rate_map(rec, "place")
    in_metres = rates.assign_coords(x=rates.x / 100, y=rates.y / 100)
    bare = sd.spatial_scores(in_metres.drop_attrs())
    assert sd.spatial_scores(in_metres)["border_score"] == bare["border_score"]


def test_scores_in_time_need_the_maps_unit_and_scale(rec):
    rates = bare_map(lambda x, y: bump(x, y, (80, 20)))
    with pytest.raises(ValueError, match="Pass unit="):
        sd.spatial_scores(rates, rec)
    with pytest.raises(ValueError, match="map is 1 across"):
        sd.spatial_scores(rates.assign_coords(x=rates.x / 100, y=rates.y / 100), rec, "place")
