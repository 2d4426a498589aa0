"""Solving in one thread disturbs neither another thread's warnings nor a child that is forked meanwhile."""

import os
import subprocess
import sys
import threading
import warnings

import pytest

import cicore

FORKING = """
import os, signal, threading, clarabel, cicore

problem = cicore.CIPowerMin(cicore.rayleigh(4, 2, 1, seed=0), [1, 1j], order=4, sinr=10.0, inr=1.0)
cicore.solve(problem, "conic")
inside, forked, solver = threading.Event(), threading.Event(), clarabel.DefaultSolver

def held(*arguments):
    clarabel.DefaultSolver = solver
    inside.set()
    forked.wait()
    return solver(*arguments)

clarabel.DefaultSolver = held
threading.Thread(target=cicore.solve, args=(problem, "conic")).start()
inside.wait()
if os.fork() == 0:
    signal.alarm(60)
    os._exit(int(not cicore.solve(problem, "conic").optimal))
forked.set()
print(os.wait()[1])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_child_forked_while_another_thread_is_in_conic_can_solve():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "0"


@pytest.mark.parametrize("method", ["conic", "sdr"])
def test_another_threads_warnings_are_all_shown_while_one_solves(method):
    problem = cicore.SDRPowerMin(cicore.rayleigh(4, 2, 1, 3, seed=0), sinr=10.0, inr=1.0)
    cicore.solve(problem[0], method)
    solving, issued = threading.Thread(target=cicore.solve, args=(problem, method)), 0
    with warnings.catch_warnings(record=True, action="always") as shown:
        solving.start()
        while solving.is_alive() or not issued:
            warnings.warn("Solution may be inaccurate", UserWarning, stacklevel=1)
            issued += 1
            solving.join(1e-4)
    assert len(shown) == issued
