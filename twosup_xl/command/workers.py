"""Worker processes for a large run."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from twosup_xl.reading.assembly import Inputs

# A worker takes about a second to start. These are the numbers of plans that repay it.
_MANY_ROWS, _MANY_HISTORIES = 1000, 400
# Each worker holds its own SciPy.
_MOST_WORKERS = 8
# New objects between two looks for garbage. A large run makes millions, and nearly all of them stay.
_SELDOM = 50_000
# Linux would hand the memory of each large array back, and spend a fifth of the time on fetching it again.
_KEEP_FREED = {"MALLOC_MMAP_THRESHOLD_": 2**25, "MALLOC_TRIM_THRESHOLD_": 2**27}


@contextmanager
def workers_for(inputs: Inputs, lighter: int = 1) -> Iterator[Executor | None]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Pyodide has no processes, and cannot even import the pool.
    cores = 1 if sys.platform == "emscripten" else cores
    histories = len(inputs.history.items) if inputs.history else 0
    if cores < 2 or (len(inputs.rows) < lighter * _MANY_ROWS and histories < lighter * _MANY_HISTORIES):
        yield None
        return
    gc.set_threshold(_SELDOM)
    for name, size in _KEEP_FREED.items():
        os.environ.setdefault(name, str(size))
    # Spawn is all that Windows has, so it is used everywhere.
    pool = futures.ProcessPoolExecutor(min(cores, _MOST_WORKERS), multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        _start_deaf(pool, min(cores, _MOST_WORKERS))
        yield pool
    except BrokenExecutor:
        raise ChildProcessError("a worker process was ended, perhaps for lack of memory; no file was changed") from None
    finally:
        # After Ctrl-C too, each worker ends its chunk. One killed half way through a result would hang the pool.
        pool.shutdown(cancel_futures=True)


def _start_deaf(pool: Executor, count: int) -> None:
    """Start the workers with Ctrl-C ignored, which they inherit, so that only this process answers it."""
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        for _ in range(count):
            pool.submit(os.getpid)
    finally:
        signal.signal(signal.SIGINT, before)


def _prepare_worker() -> None:
    gc.set_threshold(_SELDOM)
    # For Windows, where this is not inherited.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A run that is cancelled from a spreadsheet is killed, and cannot dismiss its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
