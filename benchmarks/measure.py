"""How to time a call, weigh a process, and print a line of the report."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
MISSED = []


def side_by_side(*calls, budget=0.1, rounds=4, seconds=8):
    """Return each call's least time and its result.

    The calls take turns, so that a busy moment on the machine slows all alike. They go
    on for some ``seconds`` at least, so that each meets a quiet one.
    """
    results, least = [call() for call in calls], [np.inf] * len(calls)
    enough = time.perf_counter() + seconds
    while (rounds := rounds - 1) >= 0 or time.perf_counter() < enough:
        for k, call in enumerate(calls):
            end = time.perf_counter() + budget
            while (start := time.perf_counter()) < end:
                call()
                least[k] = min(least[k], time.perf_counter() - start)
    return list(zip(least, results, strict=True))


def in_new_process(code, **options):
    """Run code; return its seconds, its peak memory in MB, and what it printed."""
    peak = "print([s for s in open('/proc/self/status') if 'VmHWM' in s][0].split()[1])"
    start = time.perf_counter()
    output = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"],
        check=True,
        stdout=subprocess.PIPE,
        text=True,
        **options,
    ).stdout.split()
    return time.perf_counter() - start, int(output[-1]) / 1024, output[:-1]


def duration(value):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e6:.3g} us"


def report(name, text, met=None):
    verdict = "" if met is None else "ok" if met else "MISSED"
    if verdict == "MISSED":
        MISSED.append(name)
    print(f"{name:<38}{text}  {verdict}", flush=True)


def race(name, ours, peer, judge, least, what="loglike"):
    """Time two calls. Ours returns a check value, and ``judge`` finds the peer's."""
    (our_time, our_value), (peer_time, peer_result) = side_by_side(ours, peer)
    ratio = peer_time / our_time
    report(
        name,
        f"{duration(our_time):>8} v {duration(peer_time):>8} = {ratio:5.1f}x "
        f"(least {least}); {what} {our_value:.4f} v {judge(peer_result):.4f}",
        ratio >= least,
    )
