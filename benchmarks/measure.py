"""How to time a call, weigh a process, and print a line of the report."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
MISSED = []
#: A race is over ten series, since a check makes some fits several times slower.
SEEDS = range(10)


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
    print(f"{name:<40}{text}  {verdict}", flush=True)


def faster(name, ours, peer, least, remark="", is_right=True):
    """Report two times, of which ours must be the shorter by a factor of ``least``."""
    text = f"{duration(ours):>8} v {duration(peer):>8} = {peer / ours:5.2f}x"
    text += f" (at least {least})" + f"; {remark}" * bool(remark)
    report(name, text, is_right and peer >= least * ours)


def longer(name, ours, other, most):
    """Report two times, of which ours may be the longer by a factor of ``most``."""
    text = f"{duration(ours):>8} v {duration(other):>8} = {ours / other:5.2f} times as long"
    report(name, f"{text} (at most {most})", ours <= most * other)


def timed(call):
    """Return a call's result and its time, for work that is too long to repeat."""
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def on_each(function, cases):
    """Return a call that gives a function each case's arguments in turn."""
    return lambda: [function(*case) for case in cases]


def race(name, cases, ours, peer, least, judge=None, what="loglike", once=False):
    """Time two functions in total over some cases, of which each is a tuple of arguments.

    Both return a value to check, or else ``judge`` makes one of a case and the peer's
    result. Our log-likelihood must be no lower. A slow peer is timed only ``once``.
    """
    if once:
        theirs, peer_time = timed(on_each(peer, cases))
        ((our_time, own),) = side_by_side(on_each(ours, cases), rounds=1)
    else:
        (our_time, own), (peer_time, theirs) = side_by_side(
            on_each(ours, cases), on_each(peer, cases)
        )
    if judge:
        theirs = [judge(*case, found) for case, found in zip(cases, theirs, strict=True)]
    gains = np.subtract(own, theirs)
    faster(
        name,
        our_time / len(cases),
        peer_time / len(cases),
        least,
        f"{what} higher by {gains.min():.2g} to {gains.max():.2g}",
        what != "loglike" or gains.min() > -1e-3,
    )
