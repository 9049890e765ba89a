"""Running one job over many tasks: here, in local processes, or on a Dask cluster.

What the tasks have in common goes to each worker once and stays there, so whatever the worker
caches on it serves all its later tasks.
"""

import pickle
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

import joblib

Job: TypeAlias = Callable[[Any, Any], Any]
Results: TypeAlias = Generator[tuple[str, Any], None, None]
# Runs tasks and yields their results, leaving out any that a lost worker took with it.
Attempt: TypeAlias = Callable[[Mapping[str, Any]], Results]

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
        width = max(2, min(width, len(tasks)))  # joblib starts no process for a width of 1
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
    # As bytes, so that starting one worker need not wait for the imports of the one before.
    delivery = (uuid.uuid4().hex, pickle.dumps(common))
    call = joblib.delayed(partial(_call, job, delivery[0]))

    def attempt(tasks: Mapping[str, Any]) -> Results:
        parallel = joblib.Parallel(
            width,
            backend="loky",
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
            initializer=_receive,
            initargs=delivery,
        )
        with suppress(BrokenProcessPool):
            yield from parallel(call(name, task) for name, task in tasks.items())

    return attempt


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
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one with `dask scheduler`, "
            "and pass the address that it prints."
        ) from error
    with client:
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
