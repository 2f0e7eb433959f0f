"""Timing, memory and reporting."""

import os
import subprocess
import sys
import time
from pathlib import Path

MISSES = []


def best_s(work, repeats=3):
    """Return the shortest of several runs, which has the least of other processes in it."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def memory_mb(pid="self", field="VmHWM"):
    """Return a process's peak resident memory or, with VmRSS, its present one. Linux only."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def cpu_s(pid):
    """Return the CPU time that a process has used, without its children's. Linux only."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def in_fresh_process(setup, statement):
    """Return the seconds that a statement takes, and the process's peak memory."""
    code = (
        f"from benchmarks.measure import *\n{setup}\n"
        f"print(best_s(lambda: {statement}, 1), memory_mb())"
    )
    return map(float, subprocess.check_output([sys.executable, "-c", code]).split())


def factor_between(expected, observed):
    """Return how many times the larger is the smaller. No outcome at all counts as a half."""
    ratio = expected / max(observed, 0.5)
    return max(ratio, 1 / ratio)


def report(what, value, unit="", at_least=None, at_most=None):
    goal = ""
    if at_least is not None or at_most is not None:
        met = value >= at_least if at_most is None else value <= at_most
        bound = f"at least {at_least}" if at_most is None else f"at most {at_most}"
        goal = f"  ({bound}: {'met' if met else 'MISSED'})"
        if not met:
            MISSES.append(what)
    print(f"  {what}: {value:,.{0 if value >= 100 else 2}f}{unit}{goal}", flush=True)
