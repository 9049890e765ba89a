"""Running one job over many tasks: here, in local processes, or on a Dask cluster.

What the tasks have in common goes to each worker once and stays there, so whatever the worker
caches on it serves all its later tasks.
"""

import os
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext, suppress
from itertools import islice
from typing import Any, TypeAlias

import joblib
from joblib.externals.loky import ProcessPoolExecutor

Job: TypeAlias = Callable[[Any, Any], Any]
Results: TypeAlias = Generator[tuple[str, Any], None, None]
# Runs tasks and yields their results, leaving out any that a lost worker took with it.
Attempt: TypeAlias = Callable[[Mapping[str, Any]], Results]

_IDLE_SECONDS = 300  # for which a worker waits for another run, since it takes seconds to start
_WATCH_SECONDS = 0.5  # between a worker's looks for its parent
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

# A run takes its pool out of here, so two runs at once never share one, as they would joblib's.
_idle: dict[int, ProcessPoolExecutor] = {}
_received: dict[str, Any] = {}  # in a worker: what the tasks of each run have in common


def run_tasks(
    job: Job, common: Any, tasks: Mapping[str, Any], *, jobs: int = 1, scheduler: Any = None
) -> Results:
    """Yield `(name, job(common, task))` as each task ends.

    A task that kills its worker even when it runs alone yields `(name, None)`.
    """
    if not tasks:
        return
    with joblib.parallel_config(backend="loky"):
        width = joblib.effective_n_jobs(jobs)
    if scheduler is not None:
        with _on_cluster(job, common, scheduler) as attempt:
            yield from _despite_losses(attempt, tasks, n_suspects=len(tasks))
    elif width > 1:
        yield from _despite_losses(_in_processes(job, common, width), tasks, n_suspects=width)
    else:
        yield from ((name, job(common, task)) for name, task in tasks.items())


def _despite_losses(attempt: Attempt, tasks: Mapping[str, Any], n_suspects: int) -> Results:
    """Attempt the tasks until each has a result, or has been shown to kill a worker.

    Tasks start in order, so after a loss the earliest unfinished ones are the suspects. Each runs
    alone, where it can take no other with it.
    """
    waiting = dict(tasks)
    while waiting:
        for name, result in attempt(dict(waiting)):
            del waiting[name]
            yield name, result
        for name in list(waiting)[:n_suspects]:
            yield name, dict(attempt({name: waiting.pop(name)})).get(name)


def _in_processes(job: Job, common: Any, width: int) -> Attempt:
    run, payload = uuid.uuid4().hex, pickle.dumps(common)

    def attempt(tasks: Mapping[str, Any]) -> Results:
        waiting, running = iter(tasks), dict[Future, str]()

        def submit(name: str, payload: bytes | None) -> None:
            running[pool.submit(_call_locally, job, run, name, tasks[name], payload)] = name

        with suppress(BrokenProcessPool), _pool(width) as pool:
            for name in islice(waiting, width):
                submit(name, payload)
            while running:
                future = wait(running, return_when=FIRST_COMPLETED).done.pop()
                name, result = running.pop(future), future.result()
                if result is None:
                    submit(name, payload)
                    continue
                for name in islice(waiting, 1):
                    submit(name, None)
                yield result

    return attempt


@contextmanager
def _pool(width: int) -> Iterator[ProcessPoolExecutor]:
    """Processes of this run's own. They stop with it, unless it ends well."""
    pool = _idle.pop(width, None) or ProcessPoolExecutor(
        width, timeout=_IDLE_SECONDS, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    for other in set(_idle) - {width}:
        if spare := _idle.pop(other, None):
            spare.shutdown()
    if _idle.setdefault(width, pool) is not pool:
        pool.shutdown()


def _follow(parent: int) -> None:
    """End this worker when its parent ends, however that comes about."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _call_locally(job: Job, run: str, name: str, task: Any, payload: bytes | None) -> Any:
    """The name and the result, or None if this worker has yet to be sent what is common."""
    if run not in _received:
        if payload is None:
            return None
        _received.clear()
        _receive(run, payload)
    return _call(job, run, name, task)


@contextmanager
def _on_cluster(job: Job, common: Any, scheduler: Any) -> Iterator[Attempt]:
    try:
        from distributed import Client, KilledWorker, WorkerPlugin, as_completed
    except ImportError as error:
        raise ValueError(
            'Running on a scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    run, payload = uuid.uuid4().hex, pickle.dumps(common)

    class Delivery(WorkerPlugin):  # unlike scattered data, it reaches workers that join later
        def setup(self, worker: Any) -> None:
            _receive(run, payload)

        def teardown(self, worker: Any) -> None:
            _forget(run)

    def attempt(tasks: Mapping[str, Any]) -> Results:
        futures = (client.submit(_call, job, run, *task, pure=False) for task in tasks.items())
        for future in as_completed(futures, loop=client.loop):
            with suppress(KilledWorker):
                yield future.result()

    try:
        lent = isinstance(scheduler, Client)
        client = scheduler if lent else Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one with `dask scheduler`, "
            "and pass the address that it prints."
        ) from error
    with nullcontext() if lent else client:
        client.register_plugin(Delivery(), name=run)
        try:
            yield attempt
        finally:
            client.unregister_worker_plugin(run)


def _receive(run: str, payload: bytes) -> None:
    _received[run] = pickle.loads(payload)


def _forget(run: str) -> None:
    _received.pop(run, None)


def _call(job: Job, run: str, name: str, task: Any) -> tuple[str, Any]:
    return name, job(_received[run], task)
