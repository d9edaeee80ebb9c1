"""Items cut into work that any process can do."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

from twosup_xl.model.errors import InputError

_In = TypeVar("_In")
_Out = TypeVar("_Out")

# Items handed to a worker at a time: enough to fill its batches, few enough to share out and to show progress.
_LEAST_CHUNK, _CHUNK = 50, 250


def guarded(work: Callable[[list[_In]], list[_Out]], things: list[_In]) -> list[_Out | InputError]:
    """The results of `work`, or where it fails, of its halves: one item must not cost the others theirs."""
    try:
        return list(work(things)) if things else []
    except (ArithmeticError, ValueError, MemoryError) as error:
        if len(things) > 1:
            return guarded(work, things[: len(things) // 2]) + guarded(work, things[len(things) // 2 :])
        if isinstance(error, InputError):
            return [error.with_traceback(None)]
        return [InputError("", f"twosup could not calculate this item ({type(error).__name__}: {error})")]


@dataclass
class Work:
    """Runs chunks of work, here or on the executor, and counts them off."""

    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None
    total: int = 0
    done: int = 0

    def each(
        self, work: Callable[[list[_In]], list[_Out]], things: Sequence[_In], key: Callable[[_In], Any], counts: int = 0
    ) -> list[_Out]:
        """The result for each thing. Those of like `key` go together; all of them stand for `counts` plans."""
        order = sorted(range(len(things)), key=lambda i: key(things[i]))
        size = self.chunk_size(len(order))
        chunks = [[things[i] for i in order[start : start + size]] for start in range(0, len(order), size)]
        results = dict(
            zip(order, (result for chunk in self.map(work, chunks, counts) for result in chunk), strict=True)
        )
        return [results[i] for i in range(len(things))]

    def chunk_size(self, count: int) -> int:
        return min(_CHUNK, max(math.ceil(count / 4), _LEAST_CHUNK))

    def map(self, work: Callable[[_In], _Out], chunks: Sequence[_In], counts: int = 0) -> Iterator[_Out]:
        before = self.done
        for count, result in enumerate(self.executor.map(work, chunks) if self.executor else map(work, chunks), 1):
            self.done = min(before + counts * count // len(chunks), self.total)
            if self.progress:
                self.progress(self.done, self.total)
            yield result
