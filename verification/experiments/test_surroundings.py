"""When a cluster or the operating system lets a run down, the message gives the cause and the way on."""

import errno
import os
from concurrent.futures import Executor, Future
from types import SimpleNamespace

import pytest

import cicore
from cicore.experiments import Settings, WorkerLostError, local_pool
from cicore.experiments.execution import perform_all, tasks_of
from cicore.experiments.store import Store
from verification.plugins.extras import needs


class FailsAfterOneTask(Executor):
    def __init__(self, error):
        self.error = error

    def submit(self, function, task):
        future = Future()
        future.set_exception(self.error) if task.block else future.set_result({})
        return future


def run_until(error, kept):
    perform_all(tasks_of("11", Settings(draws=3)), FailsAfterOneTask(error), lambda task, _: kept.append(task.block))


def killed_worker():
    return needs("distributed").KilledWorker("perform", SimpleNamespace(address="a worker"), 3)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (killed_worker, "ran out of memory"),
        (lambda: needs("distributed.client").ClosedClientError(), "cluster was lost"),
        (lambda: needs("distributed.comm").CommClosedError(), "cluster was lost"),
        (lambda: ModuleNotFoundError("No module named 'cicore'"), "No module named 'cicore'.*Install cicore"),
    ],
)
def test_a_lost_task_is_explained_and_finished_ones_are_kept(error, cause):
    kept = []
    with pytest.raises(WorkerLostError, match=f"{cause}.*run it again to resume"):
        run_until(error(), kept)
    assert kept == [0]


def test_a_tasks_own_error_is_not_blamed_on_the_cluster():
    with pytest.raises(ZeroDivisionError):
        run_until(ZeroDivisionError(), [])


def test_more_jobs_than_windows_can_wait_for_are_refused(monkeypatch):
    monkeypatch.setattr("cicore.experiments.execution.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(cicore.InputError, match=r"jobs: got 62, expected at most 61.*Windows"), local_pool(62):
        pass


def test_a_denied_folder_is_refused_at_the_first_attempt(tmp_path, monkeypatch):
    """On Windows `tempfile` takes a denial for a clash of names, and tries two thousand million more."""
    attempts = []

    def denying(real):
        def opening(path, *arguments, **options):
            if not str(path).startswith(str(tmp_path)):
                return real(path, *arguments, **options)
            attempts.append(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

        return opening

    monkeypatch.setattr("os.open", denying(os.open))
    monkeypatch.setattr("builtins.open", denying(open))
    monkeypatch.setattr("tempfile._mkstemp_inner", lambda *_: pytest.fail("tempfile would try again and again"))
    with pytest.raises(cicore.InputError, match="cannot be written: Access is denied"):
        Store(tmp_path, Settings())
    assert len(attempts) == 1


def test_a_pool_does_not_launch_the_host_in_which_python_is_embedded(monkeypatch):
    monkeypatch.setattr("multiprocessing.spawn.get_executable", lambda: "MATLAB.exe")
    with pytest.raises(cicore.InputError, match=r"MATLAB\.exe.*set_executable"), local_pool(2):
        pass
