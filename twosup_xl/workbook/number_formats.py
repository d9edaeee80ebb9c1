"""Numbers for people: short enough for their cell, and never rounded to a misleading 0 or 100%."""

import math
import statistics
from collections.abc import Iterable

# Outside these, a number is shown with an exponent.
TINY, HUGE = 1e-5, 1e12
# Below the smallest mean that is planned: what is left when two equal costs are subtracted.
NOISE = 1e-10
SCIENTIFIC = "0.00E+00"
PERCENT = "0.0%"
DATE = "yyyy-mm-dd"
# A chance of a loss is counted on sampled demand, so 0 would claim too much.
RARE, RARELY = 0.01, "under 1%"
CHANCE = f'[<{RARE}]"{RARELY}";0%'


def usual_decimals(values: Iterable[float], kind: str) -> int:
    """The decimals that suit a column's typical value, so that its figures line up."""
    sizes = [abs(value) for value in values if abs(value) >= NOISE]
    if kind == "count" or all(size % 1 == 0 for size in sizes):
        return 0
    typical = statistics.median(sizes)
    if (max(sizes) if kind == "sum" else typical) >= 1000:
        return 0
    return 1 if kind == "quantity" and typical >= 10 else 2


def decimals(value: float, usual: int) -> int | None:
    """`usual`, unless that hides a small value or pads a large one. None asks for an exponent."""
    size = abs(value)
    if size >= 1e6:
        return 0 if size < HUGE else None
    if size >= 10 or size % 1 == 0 or size < NOISE:
        return usual
    return max(usual, 1 - math.floor(math.log10(size))) if size >= TINY else None


def fixed_format(places: int | None) -> str:
    return SCIENTIFIC if places is None else "#,##0" + ("." + "0" * places if places else "")


def percent_decimals(share: float) -> int:
    """One decimal, or up to four where one would show 0.0% or 100.0% for a share that is neither."""
    gap = min(abs(share), abs(1 - share))
    return min(4, -2 - math.floor(math.log10(gap))) if 5e-7 <= gap < 5e-4 else 1


def percent_format(places: int) -> str:
    return f"0.{'0' * places}%"


def axis_format(low: float, high: float) -> str:
    """Short tick labels that still differ from each other."""
    size = max(-low, high)
    unit, suffix = (1e9, ',,,"bn"') if size >= 1e10 else (1e6, ',,"m"') if size >= 1e7 else (1, "")
    span = (high - low) / unit
    if size >= 1e14 or span < (0.02 if suffix else 20):
        return "General"
    return fixed_format(max(0, math.ceil(math.log10(20 / span)))) + suffix


def amount(value: float) -> str:
    """A quantity or a sum of money as it stands in a sentence."""
    value = 0 if abs(value) < NOISE else value
    places = decimals(value, 0 if abs(value) >= 1000 or value % 1 == 0 else 2)
    return f"{value:.3g}" if places is None else f"{value:,.{places}f}"


def percent(share: float) -> str:
    return f"{share:.{percent_decimals(share)}%}"


def saved(saving: float) -> str:
    return f"saved {amount(saving)}" if saving > -NOISE else f"lost {amount(-saving)}"


def chance(share: float) -> str:
    return RARELY if share < RARE else f"{share:.0%}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
