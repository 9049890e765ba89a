"""Files that belong together are replaced together."""

import signal
from pathlib import Path

import pytest

from spikedens._files import replacing_together

NAMES = ["a", "b", "c"]


@pytest.fixture
def folder(tmp_path):
    for name in NAMES:
        (tmp_path / name).write_text("old")
    return tmp_path


def held(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.is_file()}


def write(folder, monkeypatch, before_move):
    moves, move = [], Path.replace

    def replace(source, target):
        moves.append(source)
        before_move(len(moves))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with replacing_together(folder, NAMES) as new:
        for name in "ac":
            (new / name).write_text("new")


def test_old_and_new_are_never_there_at_once(folder, monkeypatch):
    seen = []
    write(folder, monkeypatch, lambda _: seen.append(set(held(folder).values())))
    assert max(map(len, seen)) == 1
    assert held(folder) == {"a": "new", "c": "new"} and len(list(folder.iterdir())) == 2


@pytest.mark.parametrize("moment", range(1, 6))
def test_an_interruption_waits_for_the_last_move(folder, monkeypatch, moment):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write(folder, monkeypatch, lambda n: n == moment and signal.raise_signal(signal.SIGINT))
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert held(folder) == {"a": "new", "c": "new"}


@pytest.mark.parametrize("moment", range(1, 6))
def test_a_refused_move_brings_back_all_the_old_files(folder, monkeypatch, moment):
    def refuse(n):
        if n == moment:
            raise PermissionError(13, "It is open elsewhere")

    with pytest.raises(PermissionError, match=f"{folder.name}: It is open"):
        write(folder, monkeypatch, refuse)
    assert held(folder) == dict.fromkeys(NAMES, "old")
