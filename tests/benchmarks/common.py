import sys
import time

import numpy as np


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def forget():
    """Empty every cache of answers, as if twosup had just been loaded."""
    from twosup_xl.formulas import calls

    calls._memory = calls._Memory()
    for name, module in list(sys.modules.items()):
        if name.startswith(("twosup_xl.model", "twosup_xl.planning")):
            for value in vars(module).values():
                # These constants depend on no input.
                if hasattr(value, "cache_clear") and value.__name__ not in (
                    "_interpolation",
                    "_unit_circle",
                    "_defaults",
                ):
                    value.cache_clear()


def varied_items(count, seed=0):
    """Arguments of TWOSUP_OPT. No two items have the same shape."""
    rng = np.random.default_rng(seed)
    mean = np.exp(rng.uniform(0, 7, count))
    columns = [
        rng.choice([0.9, 0.95, 0.98, 0.99], count),
        mean,
        mean * rng.uniform(0.1, 2.5, count),
        rng.integers(1, 6, count),
        rng.integers(0, 9, count),
        rng.uniform(85, 101, count),
        np.full(count, 100.0),
        rng.choice([0, 25, 100], count),
        rng.choice([0, 25, 100], count),
        rng.uniform(0.1, 0.8, count),
    ]
    return list(zip(*(column.tolist() for column in columns), strict=True))
