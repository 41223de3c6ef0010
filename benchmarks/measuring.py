"""How the benchmarks measure and report. Linux only."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

DEPENDENCIES = "import click, msgspec, numpy, onnxruntime, platformdirs, pluggy, sqlite3, zmq"
"""What the daemon must import whatever it does: the floor for its memory and its start."""


def shared_folder() -> Path:
    if "SWXD_SHARED" not in os.environ:
        sys.exit("set SWXD_SHARED to the folder of real data and feed captures")
    return Path(os.environ["SWXD_SHARED"])


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median processor time of one call."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def megabytes(pid: int | str = "self", field: str = "VmRSS") -> float:
    """A process's resident memory; with `VmHWM`, its peak."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def processor_seconds(pid: int) -> float:
    """All that another process has used so far."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def run_python(*arguments: object) -> tuple[float, float]:
    """The processor seconds and peak megabytes of a fresh Python, its output thrown away."""
    quiet = subprocess.DEVNULL
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{child.args} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def report(name: str, figure: float, unit: str, beside: str, target: float) -> None:
    verdict = "met" if figure <= target else "MISSED"
    print(f"{name}: {figure:.2f} {unit} ({beside}; target {target:.3g} {unit}, {verdict})")
