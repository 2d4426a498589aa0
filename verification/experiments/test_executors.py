"""The numbers are the same on any executor: threads, local processes, and a Dask cluster that loses a worker."""

import contextlib
import json
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cicore
from cicore.experiments import FIGURES, Settings, local_pool, reproduce
from cicore.experiments.execution import perform, tasks_of
from verification.experiments.commands import (
    PATIENCE,
    TASKS,
    numbers,
    process,
    reproducing,
    saved,
    wait_for_tasks,
    wait_until,
)
from verification.plugins.extras import needs

pytestmark = pytest.mark.usefixtures("no_pictures")

# Loaded first by every process of the cluster test, so that none can reach past this machine.
LOOPBACK_ONLY = """
import sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
        if arguments[1][0] not in ("127.0.0.1", "::1"):
            raise PermissionError(f"{event} to {arguments[1]}")

sys.addaudithook(refuse)
"""


def without_timings(result):
    return {name: {k: v for k, v in data.items() if not k.endswith("time")} for name, data in result.data.items()}


def test_every_figure_has_the_same_numbers_in_one_thread_in_threads_and_in_processes(tmp_path):
    settings = Settings(draws=2, N=3, K=2, M=1)
    alone = reproduce(out=tmp_path / "alone", settings=settings)
    assert list(alone.data) == list(FIGURES)
    for name, start in (("threads", ThreadPoolExecutor), ("processes", local_pool)):
        with start(2) as executor:
            shared = reproduce(out=tmp_path / name, settings=settings, executor=executor)
        np.testing.assert_equal(without_timings(shared), without_timings(alone))


def test_no_two_blocks_or_seeds_share_a_draw():
    tasks = [task for seed in (0, 1) for task in tasks_of("bounds", Settings(draws=300, seed=seed))]
    powers = np.concatenate([perform(task)["exact"][:, 0] for task in tasks])
    assert len(set(powers)) == 600


def test_local_workers_have_one_blas_thread_and_wait_for_the_compiler_and_the_callers_environment_is_kept(monkeypatch):
    monkeypatch.setenv("CICORE_WAIT", "0")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    threadpool_info = needs("threadpoolctl").threadpool_info
    before = dict(os.environ)
    with local_pool(1) as pool:
        assert dict(os.environ) == before
        assert {library["num_threads"] for library in pool.submit(threadpool_info).result()} == {1}
        assert pool.submit(os.getenv, "CICORE_WAIT").result() == "1"


LEAVES_IN_MID_RESULT = """
from cicore.experiments import local_pool

if __name__ == "__main__":
    with local_pool(2) as pool:
        results = [pool.submit(bytes, 5_000_000) for _ in range(50)]
        results[6].result()
        raise SystemExit(3)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_pool_that_is_left_while_its_workers_send_results_ends(tmp_path):
    (tmp_path / "leaves.py").write_text(LEAVES_IN_MID_RESULT)
    with process("leaves", cwd=tmp_path, env={"PYTHONPATH": str(Path(cicore.__file__).parents[1])}) as run:
        _, said = run.communicate(timeout=PATIENCE)
    assert (run.returncode, said) == (3, "")


def test_a_worker_with_another_release_is_refused():
    with pytest.raises(cicore.InputError, match="a worker has cicore"):
        perform(replace(tasks_of("3", Settings())[0], version="0.0.1"))


@pytest.fixture
def loopback(tmp_path):
    needs("distributed")
    (tmp_path / "sitecustomize.py").write_text(LOOPBACK_ONLY)
    path = os.pathsep.join([str(tmp_path), str(Path(cicore.__file__).parents[1])])
    return {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}


class Cluster(contextlib.ExitStack):
    """Dask's own commands, run on this machine and ended with the block."""

    def __init__(self, folder, env):
        super().__init__()
        self.folder, self.env = folder, env

    def start(self, name, *words, ready):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        log = self.folder / f"{name}.log"
        streams = {"stdout": self.enter_context(log.open("w")), "stderr": subprocess.STDOUT}
        started = self.enter_context(process("dask", *words, *local, env=self.env, cwd=self.folder, **streams))
        wait_until(lambda: ready in log.read_text() or started.poll() is not None, f"Dask says {ready}")
        assert started.poll() is None, log.read_text()
        return started, log.read_text

    def scheduler(self):
        card = self.folder / "scheduler.json"
        started, log = self.start("scheduler", "scheduler", "--port", 0, "--scheduler-file", card, ready="Scheduler at")
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"), "the address is written")
        return started, log, json.loads(card.read_text())["address"]

    def worker(self, name, address):
        return self.start(name, "worker", address, "--nthreads", 1, "--no-nanny", ready="Registered to")


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_scheduler_without_cicore_is_named_with_the_remedy(tmp_path, loopback):
    bare = tmp_path / "bare"
    bare.mkdir()
    (bare / "sitecustomize.py").write_text(f"{LOOPBACK_ONLY}\nsys.modules['cicore'] = None\n")
    with Cluster(bare, loopback | {"PYTHONPATH": str(bare)}) as cluster:
        *_, address = cluster.scheduler()
        with reproducing(tmp_path / "out", "--scheduler", address, env=loopback) as run:
            _, said = run.communicate(timeout=PATIENCE)
    assert run.returncode == 1
    assert "could not load the task" in said
    assert "Install cicore" in said
    assert "Traceback" not in said


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path, loopback, undisturbed):
    out = tmp_path / "out"
    with Cluster(tmp_path, loopback) as cluster:
        scheduler, log, address = cluster.scheduler()
        workers = [cluster.worker(f"worker-{i}", address) for i in range(2)]
        run = cluster.enter_context(reproducing(out, "--scheduler", address, env=loopback))
        wait_for_tasks(run, out, 2)
        workers[0][0].kill()
        workers[0][0].wait()
        assert len(saved(out)) < TASKS
        _, said = run.communicate(timeout=PATIENCE)
        assert run.returncode == 0, said
        assert "Remove worker" in log()
        assert scheduler.poll() is None, "the cluster is its owner's, and is left running"
        assert workers[1][0].poll() is None
    assert numbers(out) == numbers(undisturbed)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_scheduler_that_does_not_answer_is_named(tmp_path, loopback):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        env = loopback | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "200ms"}
        with reproducing(tmp_path / "out", "--scheduler", address, env=env) as run:
            _, said = run.communicate(timeout=PATIENCE)
    assert run.returncode == 2
    assert address in said
    assert "Traceback" not in said
