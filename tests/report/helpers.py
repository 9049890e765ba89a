"""A small simulated recording, and cheap options for analyzing it."""

from functools import cache

import spikedens as sd

QUICK = {"models": ["position"], "shuffles": 19, "progress": False}
OUTPUTS = ("report.html", "summary.csv", "rate_maps.nc", "settings.json")
ODD_NAMES = [
    "<b>a</b>",
    "=1+1",
    "../x",
    "007",
    "NA",
    "célula",
    r"$\nonsense{$",
    '"><script>window.ran = 1</script>',
    "{{ 7 * 7 }}",
    "'quoted",
]


@cache
def small_recording():
    """Two minutes in a 100 × 50 box: a field at (80, 10), an untuned unit and three spikes."""
    cells = [
        sd.simulate.PlaceCell((80, 10), 8, peak=40, burst=3),
        sd.simulate.UntunedCell(3, burst=10),
    ]
    arena = sd.Arena.rectangle(x=(0, 100), y=(0, 50))
    rec = sd.simulate.recording(cells, sd.simulate.forage(120, arena, speed=40))
    return rec.with_spikes({**rec.spikes, "sparse": [1.0, 2.0, 3.0]})


def contents(folder):
    """The bytes of each file that `analyze` leaves."""
    return {name: (folder / name).read_bytes() for name in OUTPUTS}
