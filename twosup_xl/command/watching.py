"""Who follows a run: a progress bar on a terminal, or the job behind a button, which also takes the problems."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from twosup_xl.model.records import Problem

# Takes the number of plans that are done, and the number in all.
Progress = Callable[[int, int], None]


@dataclass
class Watcher:
    progress: Progress | None = None
    problems: list[Problem] = field(default_factory=list)


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def tell_watcher(problems: Iterable[Problem]) -> None:
    if watcher := _watcher.get():
        watcher.problems += problems


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """The bar is shown on a terminal only, and only once a run has taken a second."""
    watcher = _watcher.get()
    if watcher or not sys.stderr.isatty():
        yield watcher.progress if watcher else None
        return
    from tqdm import tqdm

    with tqdm(desc="Planning", unit=" plans", delay=1, leave=False) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
