"""Ways to apply a function to batches: in this process, or in a pool of local processes.

A mapped function is pure and defined at module level. It takes and returns values that can be pickled.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import chain, islice
from typing import Protocol, TypeVar

import loky
import psutil

from pipeline.common.errors import TransientError

T = TypeVar("T")
R = TypeVar("R")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Workers already fill the cores, so threads of linear algebra would only get in each other's way."""
_ITEMS_PER_WORKER = 2
"""One in hand and one waiting: no worker idles, and few batches are in memory."""
_PARENT_POLL_SECONDS = 0.2
"""How long a worker may outlive its parent."""


class Mapper(Protocol):
    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        """Yield the results in order. Items are drawn in the caller's thread, only a few ahead of the results."""


def serial(function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
    """Map in this process."""
    return map(function, items)


def in_order(submit: Callable[[T], Callable[[], R]], items: Iterable[T], workers: int) -> Iterator[R]:
    """Keep a few items in flight for each worker. ``submit`` starts an item and returns a way to await its result."""
    pending: deque[Callable[[], R]] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) >= _ITEMS_PER_WORKER * workers:
            yield pending.popleft()()
    while pending:
        yield pending.popleft()()


@contextmanager
def local_pool(workers: int | None = None, preload: Sequence[str] = ()) -> Iterator[Mapper]:
    """Give a mapper over ``workers`` processes, by default one for each usable core.

    The processes start when a call first has more than one item, and serve all later calls. With modules to
    ``preload`` they start at once, and import those while the caller prepares the work.
    """
    workers = workers or loky.cpu_count()
    pool = _Pool(workers)
    try:
        for _ in range(workers if preload and workers > 1 else 0):
            pool.start().submit(_import, preload)
        yield pool
    finally:
        pool.stop()


def _import(modules: Sequence[str]) -> None:
    for name in modules:
        import_module(name)


@contextmanager
def alongside(work: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Do the work in another process while the block runs. Give a function that waits for its result."""
    pool = _Pool(1)
    try:
        with pool.noticing_deaths():
            yield pool.start().submit(work).result
    finally:
        pool.stop()


class _Pool:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor: loky.ProcessPoolExecutor | None = None

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
        items = iter(items)
        head = list(islice(items, 2))
        alone = self._workers == 1 or (len(head) < 2 and self._executor is None)
        items = chain(iter(head), items)
        del head
        if alone:
            yield from serial(function, items)
            return
        executor = self.start()
        with self.noticing_deaths():
            yield from in_order(lambda item: executor.submit(function, item).result, items, self._workers)

    @contextmanager
    def noticing_deaths(self) -> Iterator[None]:
        try:
            yield
        except loky.BrokenProcessPool as error:
            self.stop()
            raise TransientError(
                "A worker process died, perhaps for lack of memory; run again, or lower 'workers' under [service]"
            ) from error

    def start(self) -> loky.ProcessPoolExecutor:
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                self._workers, initializer=follow_parent, initargs=(os.getpid(),), env=ONE_THREAD
            )
        return self._executor

    def stop(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def follow_parent(pid: int) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent does, however it ends."""

    def watch() -> None:
        wait_for_exit(pid)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def wait_for_exit(pid: int) -> None:
    """Return once the process has ended, even if nobody has collected its exit status."""
    try:
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_POLL_SECONDS)
    except psutil.NoSuchProcess:
        pass
