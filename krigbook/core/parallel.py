"""Spreading independent tasks over this machine's cores, an executor or a Dask cluster.

Tasks are cut up and seeded before they are handed out, so results do not depend on who runs them.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from krigbook.core.cluster import TIMEOUT, Cluster, connected
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.progress import listening, track

T = TypeVar("T")

_executor: ContextVar[Any] = ContextVar("executor", default=None)
_in_task: ContextVar[bool] = ContextVar("in_task", default=False)


def cores() -> int:
    """How many cores to use: all that this process may, or OMP_NUM_THREADS if that is fewer.

    A container's CPU quota counts, rounded up to whole cores.
    """
    if _in_task.get():
        return 1
    from loky import cpu_count

    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cpu_count(), int(wanted) if wanted.isdigit() else 1024), 1)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, which must be loaded first.)

    return ThreadpoolController()


class _BlasLimit:
    """The limit holds for the whole process, so the last thread to leave lifts it."""

    lock = threading.Lock()
    users = 0
    limit: Any = None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread: small matrices are faster so, and the tasks use the other cores."""
    with _BlasLimit.lock:
        if _BlasLimit.users == 0:
            _BlasLimit.limit = _blas().limit(limits=1, user_api="blas")
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if _BlasLimit.users == 0:
                _BlasLimit.limit.restore_original_limits()


def blas_for(size: int) -> AbstractContextManager[None]:
    """One BLAS thread for matrices too small to gain from more."""
    return one_blas_thread() if size < 700 else nullcontext()


@contextmanager
def using(executor: Any) -> Iterator[None]:
    """Within this block, map tiles, simulations, chains and replicates go to `executor`."""
    token = _executor.set(executor or _executor.get())
    try:
        yield
    finally:
        _executor.reset(token)


@contextmanager
def cluster(address: str, timeout: float = TIMEOUT) -> Iterator[Any]:
    """Like `using`, with the Dask scheduler at `address`. Gives the client.

    The scheduler has `timeout` seconds to answer and to have a worker. During the work, it may be
    silent or without workers for four times as long.
    """
    with connected(address, timeout) as found, using(found):
        yield found.client


def _task(function: Callable[[Any], T], item: Any) -> tuple[T, list[str]]:
    """Run one task on one core, and bring its warnings home."""
    token = _in_task.set(True)
    try:
        with one_blas_thread(), listening(None), holding_warnings() as messages:
            return function(item), messages
    finally:
        _in_task.reset(token)


def _in_order(submit: Callable[[Any], Any], items: list[Any], ahead: int) -> Iterator[Any]:
    """Results in the order of the items, with few enough in flight to bound the memory."""
    pending: deque[Future] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _results(
    function: Callable[[Any], T], items: list[Any], executor: Any, label: str | None
) -> Iterator[T]:
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if executor is None and cores() > 1 and len(items) > 1:
            executor = stack.enter_context(ThreadPoolExecutor(cores()))
        if executor is None:
            outcomes: Iterator[Any] = (_task(function, item) for item in items)
        else:
            if not hasattr(executor, "submit"):
                raise InputError("`executor` must be a concurrent.futures executor or Dask client.")
            runner = Cluster(executor) if hasattr(executor, "scatter") else executor
            outcomes = _in_order(lambda item: runner.submit(_task, function, item), items, 256)
            stack.callback(outcomes.close)  # type: ignore[attr-defined]
        for result, messages in track(outcomes, label, len(items)):
            for message in messages:
                warn(message)
            yield result


def on_threads(
    function: Callable[[Any], T], items: Iterable[Any], label: str | None = None
) -> list[T]:
    """`function` of each item, on this machine's threads: for NumPy work on shared arrays."""
    return list(_results(function, list(items), None, label))


def run(
    function: Callable[[Any], T],
    items: Iterable[Any],
    *,
    executor: Any = None,
    label: str | None = None,
    processes: bool = False,
) -> list[T]:
    """`function` of each item, in order, on `executor` or the one set by `using`.

    With neither, it runs on threads, or with `processes` on a pool of processes, which suits
    tasks that spend their time in Python. The function and the items must pickle.

    >>> run(abs, [-1, 2, -3])
    [1, 2, 3]
    """
    return list(streamed(function, items, executor=executor, label=label, processes=processes))


def streamed(
    function: Callable[[Any], T],
    items: Iterable[Any],
    *,
    executor: Any = None,
    label: str | None = None,
    processes: bool = False,
) -> Iterator[T]:
    """As `run`, but each result is given when it is ready, so that not all need be held."""
    items = list(items)
    if executor is None and not _in_task.get():
        executor = _executor.get()
    if executor is None and processes and cores() > 1 and len(items) > 1:
        from loky import get_reusable_executor

        executor = get_reusable_executor(max_workers=cores(), timeout=30)
    return _results(function, items, executor, label)
