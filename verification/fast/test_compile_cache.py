"""Compiled code is kept outside the package, and neither a damaged cache nor a broken Numba stops a solve."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import cicore
from verification.fast.toy import SOURCE, applied, toy


def test_a_new_process_runs_kernels_from_a_cache_outside_the_package_without_importing_numba():
    code = "import cicore, sys; p = cicore.CIPowerMin(cicore.Link([[1]]), [1], order=4, sinr=4.0); s = cicore.solve(p)"
    exec(code, {})
    code += "; print(s.method, round(s.value, 9), 'numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["newton", "4.0", "False"], "")
    assert list(Path(cicore.__file__).parent.rglob("*.nb[ic]")) == []


def test_the_first_writable_place_is_taken_without_a_temporary_file(cache, unwritable, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "_get_candidate_names", None)  # Windows would try two billion of them
    assert cache.path_of("toy_kernel", "double").parents[1] == tmp_path / "cicore"


def test_a_kernel_runs_without_any_cache_and_says_how_to_have_one(cache, unwritable, caplog):
    assert applied(toy()) == 20
    assert "set NUMBA_CACHE_DIR" in caplog.text


def test_a_file_is_named_after_the_processor_and_all_the_source_that_its_kernel_reaches(cache, source, monkeypatch):
    paths = [cache.path_of("toy_kernel", "double")]
    source.write_text(SOURCE.replace("2.0", "3.0"))
    paths.append(cache.path_of("toy_kernel", "double"))
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "other")
    paths.append(cache.path_of("toy_kernel", "double"))
    assert len(set(paths)) == 3
    reached = cache._sources("cicore.fast.driver", {})
    assert {"cicore.fast.checker.users", "cicore.fast.compiling.wrapper", "cicore.reference.bound"} <= reached.keys()


def test_threads_and_processes_that_meet_a_cold_kernel_compile_it_once_and_a_damaged_file_costs_one_more(
    cache, source, caplog, started
):
    with ThreadPoolExecutor(4) as pool:  # two objects for one kernel know as little of each other as two processes do
        assert list(pool.map(applied, [toy(), toy()] * 2)) == [20] * 4
    assert applied(toy()) == 20
    assert (len(started), caplog.text.count("compiling")) == (1, 1)

    path = cache.path_of("toy_kernel", "double")
    whole = path.read_bytes()
    flipped = [whole[:i] + bytes([whole[i] ^ 1 << i % 8]) + whole[i + 1 :] for i in range(len(whole))]
    assert not any(cache.opened(data, path.name) for data in (*flipped, b"", whole[:-1], whole + b"\0"))
    assert not cache.opened(whole, "another kernel")
    path.write_bytes(flipped[len(whole) // 2])
    kernel = toy()
    assert applied(toy()) == applied(kernel) == 20
    assert len(started) == 2
    assert f"{path.parent} is damaged" in caplog.text

    fixed = np.broadcast_to(np.ones(4), 4)
    for wrong in (np.ones(4)[::2], np.ones((1, 4)), np.ones(4, int), np.ones(4, "f4"), np.ones(4, ">f8"), fixed, [1.0]):
        with pytest.raises(TypeError, match="bad argument type"):
            kernel.call((wrong, None))


def test_a_kernel_that_finds_no_room_for_its_workspace_raises_memory_error(source):
    kernel = toy("hoard")
    assert applied(kernel) == 10
    with pytest.raises(MemoryError):
        kernel.call((np.array([2.0**58]), None))


def test_a_failed_write_leaves_nothing_behind(cache, tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(OSError, match="taken"):
        cache.write(tmp_path / "taken", b"code")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_a_small_job_does_not_wait_for_the_compiler_until_small_jobs_have_taken_as_long(source, monkeypatch):
    from cicore.fast import compiling

    monkeypatch.setenv("CICORE_WAIT", "0")
    monkeypatch.setattr(compiling, "_forgone", [0.0])
    kernel = toy()
    assert [compiling.ready([kernel], 0.6 * kernel.seconds) for _ in range(2)] == [False, True]


def test_auto_takes_the_plain_route_while_a_kernel_is_not_ready(monkeypatch):
    from cicore.fast import route

    monkeypatch.setattr(route, "ready", lambda kernels, plain=np.inf: plain > 3.0)
    solution = cicore.solve(cicore.CIPowerMin(cicore.Link([[1]]), [[1], [1j]], order=4, sinr=1.0))
    assert (solution.optimal.all(), set(solution.method)) == (True, {"conic"})
