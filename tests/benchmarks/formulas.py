"""TWOSUP_OPT beside the paper's algorithm in plain SciPy."""

import warnings

import numpy as np

from tests.benchmarks.common import forget, seconds, varied_items
from tests.shared_files import shared_module
from twosup_xl.udfs import TWOSUP_OPT

MIXES = (
    "horizon=52; position=200; min_order=best; pack2=12",
    "horizon=52; min_order=best; supply_cv=0.2; lead_sd=1",
    "horizon=52; position=200; pack2=12; schedule=yes; backorder_cost=8",
    "horizon=52; min_order=best; unmet=lost; flex=0.2; lead1=4",
    "min_order=best; pack2=12; demand=negbin",
    "min_order=best; pack2=12; supply_cv=0.2; lead_sd=1",
)
EXAMPLE = (0.95, 100, 30, 4, 2, 90, 100, 0, 25, 0.4)


def cold(item, options=None):
    forget()
    return seconds(TWOSUP_OPT, *item, options)


def measure():
    baseline, items, times = shared_module("baseline"), varied_items(2000), []
    for method in ("exact", "paper"):
        TWOSUP_OPT(*items[-1], f"method={method}")
    for item in items[:100]:
        with warnings.catch_warnings(action="ignore"):
            try:
                plain = seconds(baseline.best_share, *item)
            except ValueError:
                # It divides by zero on some very steady items.
                continue
        paper, first = cold(item, "method=paper"), cold(item)
        times.append((plain, first, paper, seconds(TWOSUP_OPT, *item)))
    plain, first, paper, again = np.median(times, axis=0)
    yield f"The baseline, median of {len(times)} items", f"{plain * 1e3:.0f} ms"
    yield "TWOSUP_OPT, nothing cached, median", f"{first * 1e3:.1f} ms, {plain / first:.0f} times faster"
    all_cold = [min(cold(item), cold(item)) for item in items[:500]]
    yield "The slowest of 500", f"{max(all_cold) / np.median(all_cold):.1f} times the median"
    forget()
    each = seconds(TWOSUP_OPT, *([[value] for value in column] for column in zip(*items, strict=True))) / len(items)
    yield "2,000 items in one call, an item", f"{each * 1e3:.1f} ms, {plain / each:.0f} times faster than that median"
    yield "method=paper, median", f"{paper * 1e3:.0f} ms, {plain / paper:.0f} times faster"
    yield "The same call again", f"{again * 1e6:.0f} µs, {first / again:.0f} times faster than its first run"
    plain = min(seconds(baseline.best_share, *EXAMPLE) for _ in range(3))
    yield "The baseline, for the item of the mixes", f"{plain * 1e3:.0f} ms"
    mixes = {options: min(cold(EXAMPLE, options), cold(EXAMPLE, options)) for options in MIXES}
    for options, taken in mixes.items():
        if isinstance(answer := TWOSUP_OPT(*EXAMPLE, f"{options}; errors=text"), str):
            raise ValueError(answer)
        yield options, f"{taken:.2f} s, {taken / plain:.1f} times as long as the baseline"
    yield "The slowest mix of terms", f"{max(mixes.values()) / plain:.1f} times as long as the baseline"
