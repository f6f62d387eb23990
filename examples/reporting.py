"""What the benchmarks share: the table of targets, the hardware, and peak memory."""

import os
import platform
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import scipy

import rbftune


class Row(NamedTuple):
    measure: str
    found: str
    target: str
    met: bool


def at_most(measure, found, target):
    return Row(measure, f"{found:.3g}", f"≤ {target:g}", found <= target)


def peak_bytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # there, getrusage carries over the peak of the parent process
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def hardware():
    processor, cpuinfo = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return (
        f"{processor}, one thread of {os.cpu_count()}, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}. "
        f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}, "
        f"rbftune {rbftune.__version__}."
    )


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def print_table(rows, judge):
    print("| measure | found | target | met |\n|---|---|---|---|")
    for row in rows:
        verdict = ("yes" if row.met else "**no**") if judge else "–"
        print(f"| {row.measure} | {row.found} | {row.target} | {verdict} |")
    print(f"\n{hardware()}")
    if not judge:
        print("The targets are for the full sizes, so this quick run is not judged.")
