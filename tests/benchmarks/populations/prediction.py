"""The held-out bits per spike of the coupled model, beside those of the default one."""

import time

import numpy as np
import pandas as pd

import spikedens as sd
from tests.benchmarks.populations.recordings import LOADED, population

UNITS = 12  # evenly chosen among those with enough spikes


def measure(name):
    train, whole = population(name)
    test, rows = whole.restrict([train.times[-1], np.inf]), []
    enough = [u for u in train.units if len(train.valid_spikes(u)) >= 200]
    enough = [u for u in enough if len(test.valid_spikes(u)) >= 30]
    for k in np.unique(np.rint(np.linspace(0, len(enough) - 1, UNITS)).astype(int)):
        start = time.process_time()
        model = sd.make_model("coupled").fit(train, enough[k])
        rows.append((time.process_time() - start, model.uncoupled_.score(test), model.score(test)))
    units = pd.DataFrame(rows, columns=["seconds", "default", "coupled"])
    gains = units["coupled"] - units["default"]
    return {**units.mean(), "units": len(units), "worse": sum(gains < 0), "least": gains.min()}


if __name__ == "__main__":
    table = pd.DataFrame({n: measure(n) for n in [*LOADED, "head direction", "postrhinal"]}).T
    table.loc["mean"] = table.mean()
    print(table.assign(ratio=table["coupled"] / table["default"]).round(3).to_string())
