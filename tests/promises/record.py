"""Write the fixtures of a release, with that release installed. Never write one again.

    python tests/promises/record.py FORMAT

FORMAT is the release's format of saved models. The recordings are simulated, by formulas that need
no random numbers.
"""

import importlib
import inspect
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np

import spikedens as sd

FIXTURES = Path(__file__).with_name("fixtures")
TIMES = np.linspace(1, 199, 40)
#: The arena of each saved model, and its name.
MODELS = {
    1: [
        *(("box", m) for m in ("position", "histogram", "gaussian")),
        *(("line", m) for m in ("default", "blml", "sc", "flow")),
    ],
    2: [
        ("box", "default"),
        ("box", "glm"),
        *(("ring", m) for m in ("default", "history", "directional", "coupled")),
    ],
}


def recording(arena):
    times = np.arange(0, 200, 0.04)
    x, y = 50 + 40 * np.sin(times / 3), 50 + 40 * np.cos(times / 7)
    even = np.sort(200 * (np.arange(1, 3000) * 0.6180339887 % 1))
    in_field = even[(np.sin(even / 3) > 0.5) | (np.arange(len(even)) % 9 == 0)]
    spikes = {"cell": np.sort(np.r_[in_field, in_field[::3] + 0.006]), "other": even[::4] + 0.001}
    options = {"length_unit": "cm", "epochs": [[0, 90], [100, 200]]}
    if arena == "ring":
        return sd.Recording(times, 3 * x % 200, spikes, arena=sd.Arena.ring(200), **options)
    return sd.Recording(times, np.c_[x, y] if arena == "box" else x, spikes, **options)


def resolve(name):
    """The object at a dotted path, of which any part may be a module."""
    found = sd
    for depth, part in enumerate(parts := name.split(".")[1:], 1):
        if not hasattr(found, part):
            importlib.import_module(".".join(["spikedens", *parts[:depth]]))
        found = getattr(found, part)
    return found


def parameters(thing):
    """The name, kind and default of each, or None for what cannot be called."""
    if not callable(thing):
        return None
    listed = inspect.signature(thing).parameters.values()
    return [
        f"{p.name} {p.kind.name} {'' if p.default is p.empty else repr(p.default)}" for p in listed
    ]


def public_names():
    reference = (Path(sd.__file__).parents[1] / "docs/api.md").read_text("utf-8")
    names = re.findall(r"auto(?:class|function):: ([\w.]+)", reference)
    names += [f"spikedens.{m}.{n}" for m in ("plot", "simulate") for n in resolve(f".{m}").__all__]
    names += [f"spikedens.covariates.{kind.__name__}" for kind in sd.covariates.KINDS.values()]
    for name in [name for name in names if inspect.isclass(resolve(name))]:
        owners = [c for c in resolve(name).__mro__ if c.__module__.startswith("spikedens")]
        own = {n for owner in owners for n in vars(owner) if not re.match(r"_|set_\w+_request", n)}
        names += [f"{name}.{member}" for member in sorted(own)]
    return {name: parameters(resolve(name)) for name in names}


def flags():
    import typer

    from spikedens.cli import app

    commands = typer.main.get_command(app).commands
    return {
        name: sorted(o for p in each.params for o in p.opts if o[0] == "-")
        for name, each in commands.items()
    }


def main(version):
    known = {}
    for arena, name in MODELS[version]:
        rec = recording(arena)
        model = sd.make_model(name).fit(rec, "cell")
        model.save(FIXTURES / f"format-{version}-{arena}-{name}.zip")
        rates = np.nan_to_num(model.intensity(rec, TIMES)).tolist()
        known[f"{arena}-{name}"] = {"intensity": rates, "map_mean": float(model.rate_map().mean())}
    (FIXTURES / f"models-{version}.json").write_text(json.dumps(known) + "\n")
    if version == 1:
        api = {"names": public_names(), "flags": flags()}
        (FIXTURES / "api-8f63da4.json").write_text(json.dumps(api, indent=0) + "\n")
    folder = FIXTURES / f"analyze-{version}"
    sd.analyze(recording("box"), models=["position"], shuffles=9, bin_size=5, out=folder)
    (folder / "report.html").unlink()
    shutil.rmtree(folder / "checkpoints")


if __name__ == "__main__":
    main(int(sys.argv[1]))
