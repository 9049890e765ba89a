"""Writing files so that a failure leaves the earlier ones whole."""

import os
import signal
import tempfile
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

_SWAPPING = threading.Lock()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        _flush(scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_together(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a scratch folder, whose files then take the place of all those `names` in `folder`.

    A name that was not written is removed. The old files all leave before a new one comes, so even
    a process that is killed leaves no mix of the two. The last name leaves first and comes last.
    """
    with naming(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        leaving = [folder / name for name in names[::-1] if (folder / name).exists()]
        coming = [name for name in names if (new / name).exists()]
        for name in coming:
            _flush(new / name)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        moves = [(file, old / str(number)) for number, file in enumerate(leaving)]
        moves += [(new / name, folder / name) for name in coming]
        with _SWAPPING, _uninterrupted():
            _move_all(moves)


@contextmanager
def naming(folder: Path) -> Iterator[None]:
    """Say which folder it was, if a write fails."""
    try:
        yield
    except OSError as error:
        message = f"Results could not be written in {folder}: {error.strerror or error}."
        named = type(error)(f"{message} Free some space, or name another folder.")
        named.errno = error.errno
        raise named from error


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make every move or none. A table that a spreadsheet holds open may refuse its own."""
    with ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and `kill` until the block ends. Only the main thread gets them."""
    with ExitStack() as after:
        held = after.enter_context(ExitStack())
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (usual := signal.getsignal(number)) is not None:
                    after.callback(signal.signal, number, usual)
                    signal.signal(
                        number, lambda caught, _: held.callback(signal.raise_signal, caught)
                    )
        yield


def _flush(file: Path) -> None:
    with file.open("r+b") as written:
        os.fsync(written.fileno())
