"""What the benchmark scripts share: timing, peak memory and one line of output per figure.

Each script runs as `python -m benchmarks.<name>`. With `--quick` it runs at a toy size, to show
that it works.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

QUICK = "--quick" in sys.argv


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median wall time of the job in seconds, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2], result


def peak_megabytes() -> float:
    """The largest resident size that this process has had."""
    try:  # Unlike ru_maxrss, this does not inherit the parent's peak.
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1e3
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _with_peak(job: Callable[..., Any], arguments: tuple) -> tuple[Any, float]:
    return job(*arguments), peak_megabytes()


def alone(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of a module-level function run in a fresh process, and its peak in MB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, arguments).result()


def show(
    label: str,
    value: float,
    unit: str = "",
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """Print one figure beside its target."""
    ends = [f"{sign} {end:g}" for sign, end in (("≥", at_least), ("≤", at_most)) if end is not None]
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    target = f"  target {', '.join(ends)}: {'met' if met else 'MISSED'}" if ends else ""
    print(f"{label:<68}{value:>10.4g} {unit:<4}{target}", flush=True)
