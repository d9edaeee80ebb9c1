"""Where the periods of one table lie among those of another."""

from collections.abc import Sequence

from twosup_xl.model.records import Period
from twosup_xl.reading.dates import stamp
from twosup_xl.reading.history.labels import PAIR, label
from twosup_xl.reading.history.periods import period_label, period_number


def is_dated(labels: Sequence[str], period: Period | None) -> bool:
    return bool(labels) and _numbered(labels[0], period)[0] == "date"


def periods_between(ours: Sequence[str], theirs: Sequence[str], period: Period | None) -> int | None:
    """How many periods after our first theirs start. None if their labels do not tell."""
    if not ours or not theirs:
        return None
    (family, first), (other, start) = _numbered(ours[0], period), _numbered(theirs[0], period)
    in_one_count = not family.endswith("twice") or first // 1000 == start // 1000
    if family and family == other and in_one_count and _run_on(ours, period) and _run_on(theirs, period):
        return start - first
    # Such as months with no year: the longest run of labels that both have, or else the one that follows on.
    for offset in sorted(range(1 - len(theirs), len(ours)), key=abs):
        if all(a == b for a, b in zip(ours[max(offset, 0) :], theirs[max(-offset, 0) :], strict=False)):
            return offset
    last = _numbered(ours[-1], period)[1]
    new_year = start % 1000 == 1 and (last % 1000 in (4, 12, 13, 52, 53)) and start // 1000 - last // 1000 in (0, 1)
    return len(ours) if family and family == other and (start == last + 1 or new_year) else None


def _numbered(text: str, period: Period | None) -> tuple[str, int]:
    if period and (found := stamp(text)) and found.grain == period:
        return "date", period_number(found.days[0], period)
    counted = label(text)
    if not counted or counted.family == PAIR:
        return "", 0
    # Week 7, W7 and a plain 7 under a header Week are one, as are P7 and Period 7.
    plain = counted.family in ("", "p", "period", "w", "wk", "week", "day", "d") or counted.family == period
    return "count" if plain else counted.family, counted.number


def _run_on(labels: Sequence[str], period: Period | None) -> bool:
    return _numbered(labels[-1], period)[1] - _numbered(labels[0], period)[1] == len(labels) - 1


def labels_after(labels: Sequence[str], period: Period | None, count: int) -> list[str]:
    """Labels for the periods that follow; none unless they are dated."""
    if period and is_dated(labels, period):
        return [period_label(_numbered(labels[-1], period)[1] + step, period) for step in range(1, count + 1)]
    return []
