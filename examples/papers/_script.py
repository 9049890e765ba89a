"""The command line that the scripts in this folder share."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure


def options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="smaller experiments, in seconds")
    parser.add_argument("--out", type=Path, default=Path("figures"), help="folder for the figures")
    return parser.parse_args()


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"wrote {path}")
