"""Timing beside a peer, and peak memory."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

Job = Callable[[], Any]


def seconds(jobs: list[Job], rounds: int) -> list[float]:
    """The fastest time of each job. They take turns, so that a busy machine slows all alike.

    A short job repeats within its turn, so that it is not timed only on the cold caches that the other leaves.
    """
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for at, job in enumerate(jobs):
            turn_ends = time.perf_counter() + 0.1
            while (began := time.perf_counter()) < turn_ends:
                job()
                best[at] = min(best[at], time.perf_counter() - began)
    return best


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


@dataclass(frozen=True)
class Race:
    """The peer's time counts `peer_factor` times."""

    name: str
    ours: Job
    peer_name: str
    peer: Job
    rounds: int = 9
    peer_factor: float = 1.0

    def row(self) -> str:
        ours, peer = seconds([self.ours, self.peer], self.rounds)
        ratio = peer * self.peer_factor / ours
        cells = [self.name, f"{1e3 * ours:,.1f}", self.peer_name, f"{1e3 * peer * self.peer_factor:,.1f}"]
        return "| " + " | ".join([*cells, f"{ratio:.3g}"]) + " |"


def in_new_process(setup: str, job: str) -> tuple[float, float, float]:
    """The job's seconds, and the peak resident megabytes before and after it. For Linux."""
    script = f"""
import time
def peak():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1024
{setup}
before, began = peak(), time.perf_counter()
{job}
print(time.perf_counter() - began, before, peak())
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    elapsed, before, after = map(float, output.split())
    return elapsed, before, after
