"""The 41 real cells on which models are scored, from the folder in SPIKEDENS_RECORDINGS."""

import os
from pathlib import Path

import spikedens as sd

ENTORHINAL = [
    "hafting2005/*.mat",
    "sargolini2006/10073-17010302_POS.mat",
    "sargolini2006/11084-10030502_t4c1.mat",
    "krupic2018/*.mat",
]
HIPPOCAMPAL = "nstat_place/PlaceCellDataAnimal1.mat"
CLEAR_FIELDS = ["1", "2", "3", "4", "6", "8", "10", "11", "15", "25"]  # model-labelled
RADIUS_CM = 35


def real_cells():
    """Each cell's brain region, and a recording in cm that holds it alone."""
    folder = Path(os.environ["SPIKEDENS_RECORDINGS"])
    for path in (path for pattern in ENTORHINAL for path in sorted(folder.glob(pattern))):
        rec = sd.load(path)
        yield from (("entorhinal", rec.select(unit)) for unit in rec.units)
    rec = sd.load(folder / HIPPOCAMPAL)
    rec = sd.Recording(rec.times, RADIUS_CM * rec.position, rec.spikes, "cm")
    yield from (("hippocampal", rec.select(unit)) for unit in CLEAR_FIELDS)
