"""The Python time of a full recalculation of the template."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from io import BytesIO
from time import process_time
from unittest.mock import patch

from twosup_xl import udfs
from twosup_xl.workbook.template import write_template


def measure() -> list[tuple[str, str]]:
    # A new process has nothing cached.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        (calls, first), (_, again) = pool.submit(_twice).result()
    return [
        (f"The template's {calls.total()} calls, nothing cached", f"{first.total():.2f} s"),
        *((f"of which {name}", f"{seconds:.2f} s") for name, seconds in first.most_common(3)),
        ("The same calls again", f"{again.total():.2f} s"),
    ]


def _twice():
    return _recalculate(), _recalculate()


def _recalculate():
    """Writing the template makes each of its calls, to save its value."""
    calls, seconds, real = Counter(), Counter(), udfs.call

    def timed(name, *arguments):
        start = process_time()
        result = real(name, *arguments)
        calls[name] += 1
        seconds[name] += process_time() - start
        return result

    with patch.object(udfs, "call", timed):
        write_template(BytesIO())
    return calls, seconds
