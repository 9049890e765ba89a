"""Redraw overview.png, the picture in the README."""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import spikedens as sd

rec, unit = sd.simulate.demo_recording(), "grid_a"
result = sd.compare(rec, unit, ["default", "position", "zernike"])

plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
figure, axes = plt.subplot_mosaic(
    "ABC;DDE", figsize=(9, 4.9), height_ratios=(2, 1), layout="constrained"
)
sd.plot.spikes_on_path(rec, unit, axes["A"]).set_title("A simulated grid cell")
rates = sd.make_model("position").fit(rec, unit).rate_map()
sd.plot.rate_map(rates, axes["B"], colorbar=False)
axes["B"].set_title(f"Where it fires (0 to {float(rates.max()):.0f} Hz)")
sd.plot.ks(result.ks, axes["C"]).set_title("Which model fits held-out spikes")
sd.plot.intensity(result.models, result.test, axes["D"]).set_title("When it fires")
sd.plot.history(result.models, axes["E"]).set_title("What one spike does")
for panel in "DE":
    axes[panel].get_legend().remove()
file = Path(__file__).with_suffix(".png")
figure.savefig(file, dpi=150)
Image.open(file).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(
    file, optimize=True
)
