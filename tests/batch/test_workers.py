import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spikedens as sd
from spikedens.batch import provenance, session
from spikedens.batch.workers import run_tasks
from tests.report.helpers import QUICK, contents

LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # or its health check takes 8787
}


@pytest.fixture(scope="module", params=["processes", "dask"])
def workers(request):
    if request.param == "processes":
        yield {"jobs": 2}
        return
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
    ):
        yield {"scheduler": cluster.scheduler_address}


def test_workers_write_the_same_bytes_as_one_process(rec, first_run, tmp_path, workers):
    sd.analyze(rec, out=tmp_path, **workers, **QUICK)
    assert contents(tmp_path) == contents(first_run[1])


def test_a_worker_keeps_what_is_common_and_a_lost_one_costs_one_task(workers):
    def job(seen, task):
        if task == 3:
            os._exit(1)
        seen.append(task)
        return task * task, len(seen)

    results = dict(run_tasks(job, [], {str(n): n for n in range(30)}, **workers))
    assert results.pop("3") is None
    squares = {name: square for name, (square, _) in results.items()}
    assert squares == {str(n): n * n for n in range(30) if n != 3}
    assert max(n_seen for _, n_seen in results.values()) > 1


def test_a_unit_that_kills_its_worker_gets_a_status(rec, monkeypatch):
    def lose_untuned(*arguments, **options):
        for unit, found in run_tasks(*arguments, **options):
            yield unit, None if unit == "untuned" else found

    monkeypatch.setattr(session, "run_tasks", lose_untuned)
    statuses = sd.analyze(rec, **QUICK)["status"]
    assert statuses[0] == "ok"
    assert statuses[1].startswith("failed: its worker died")


def test_a_cluster_with_another_spikedens_is_refused(rec, monkeypatch):
    distributed = pytest.importorskip("distributed")
    sources = iter(["here", "there"])
    monkeypatch.setattr(provenance, "software", lambda: {"source_sha256": next(sources)})
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster,
        pytest.raises(ValueError, match="another spikedens"),
    ):
        sd.analyze(rec, units=["sparse"], scheduler=cluster, **QUICK)


def test_a_scheduler_that_does_not_answer_gives_a_message(rec):
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="No Dask scheduler answers"):
            sd.analyze(rec, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", **QUICK)


def test_a_client_is_used_and_left_open():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert dict(run_tasks(pow, 2, {"a": 3}, scheduler=client)) == {"a": 8}
        assert client.submit(abs, -1).result() == 1


def test_two_threads_each_get_their_own_results():
    def run(base):
        return dict(run_tasks(pow, base, {str(n): n for n in range(20)}, jobs=2))

    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(run, (2, 3)))
    assert found == [{str(n): base**n for n in range(20)} for base in (2, 3)]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_worker_outlives_a_killed_parent():
    code = (
        "import os, time; from spikedens.batch.workers import run_tasks;"
        "job = lambda _, __: (print(os.getpid(), flush=True), time.sleep(120));"
        "list(run_tasks(job, 0, {'a': 1}, jobs=2))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        status = Path(f"/proc/{int(parent.stdout.readline())}/status")
        parent.kill()

    def is_running():
        try:
            return "zombie" not in status.read_text()
        except OSError:
            return False

    deadline = time.monotonic() + 30
    while is_running() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not is_running()
