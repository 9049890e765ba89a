"""Held-out bits per spike on real populations. Give their names, or none for all seven."""

import sys
import time

import numpy as np
import pandas as pd

import spikedens as sd
from tests.benchmarks.populations.recordings import LOADED, population

UNITS = 12  # evenly chosen among those with enough spikes
OTHERS = ("histogram", "position", "directional", "glm")


def scores(train, test, unit):
    bits = {name: sd.make_model(name).fit(train, unit).score(test) for name in OTHERS}
    start = time.process_time()
    model = sd.make_model("coupled").fit(train, unit)
    seconds = time.process_time() - start
    bits |= {"default": model.uncoupled_.score(test), "coupled": model.score(test)}
    return bits | {"seconds": seconds}


def measure(name):
    train, whole = population(name)
    test = whole.restrict([train.times[-1], np.inf])
    enough = [u for u in train.units if len(train.valid_spikes(u)) >= 200]
    enough = [u for u in enough if len(test.valid_spikes(u)) >= 30]
    chosen = np.unique(np.rint(np.linspace(0, len(enough) - 1, UNITS)).astype(int))
    units = pd.DataFrame(scores(train, test, enough[k]) for k in chosen)
    gains = units["coupled"] - units["default"]
    return {**units.mean(), "units": len(units), "worse": sum(gains < 0), "least": gains.min()}


if __name__ == "__main__":
    names = sys.argv[1:] or [*LOADED, "head direction", "postrhinal"]
    table = pd.DataFrame({name: measure(name) for name in names}).T
    table.loc["mean"] = table.mean()
    print(table.assign(ratio=table["coupled"] / table["default"]).round(3).to_string())
