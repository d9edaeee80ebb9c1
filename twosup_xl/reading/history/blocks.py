"""A sheet with several blocks of the same items below each other, such as one of units and one of money."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twosup_xl.model.records import Key
from twosup_xl.model.sales import Floats
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.history.kinds import meaning
from twosup_xl.reading.sheet import filled_cells, listed, text_of

# How --where names a block.
BLOCK = "block"


@dataclass
class _Part:
    title: str
    places: dict[Key, int]
    rows: list[int]


def rows_of_demand(
    keys: Sequence[Key], lines: Sequence[int], titles: Mapping[int, str], values: Floats, found: Findings
) -> list[int]:
    """The places of the rows to keep. `titles` has each title or repeated header by its line."""
    parts, reading = _parts(keys, lines, titles, found), found.reading
    asked = [each for each in reading.where if each.header.lower() == BLOCK and each not in found.filter.conditions]
    if len(parts) < 2:
        return list(range(len(keys)))
    found.obeyed.update(asked)
    names = listed(f"{part.title} ({np.nansum(values[part.rows]):,.10g})" for part in parts)
    kept = [part for part in parts if meaning(part.title) != "other"] or parts
    kept = [part for part in kept if part is kept[0] or not _is_priced(part, kept[0], values)]
    if asked:
        kept = [
            part
            for part in parts
            if all((part.title.lower() in map(str.lower, each.values)) == each.keep for each in asked)
        ]
        if not kept:
            raise found.sheet.fault(f"where keeps none of the blocks {names}")
    else:
        done = (
            f"only {kept[0].title} is read" if len(kept) == 1 else f"{listed(part.title for part in kept)} are added up"
        )
        plain = len(kept) == 1 and all(meaning(part.title) == "other" for part in parts if part is not kept[0])
        flag = reading.flag("where", f"{BLOCK}={kept[0].title}")
        found.add(
            "note" if plain else "warning", f"the items stand in the blocks {names}, and {done}; choose with {flag}"
        )
    return [row for part in kept for row in part.rows]


def _parts(keys: Sequence[Key], lines: Sequence[int], titles: Mapping[int, str], found: Findings) -> list[_Part]:
    """A title starts a new block if the items below it have stood above. A page's header does not."""
    above = (row for row in reversed(found.sheet.head[: max(found.mapping.start - 1, 0)]) if filled_cells(row))
    first = next((text for cell in next(above, []) if (text := text_of(cell))), "")
    parts = [_Part(first or found.mapping.name("item"), {}, [])]
    starts = np.unique(np.searchsorted(lines, sorted(titles))).tolist()
    for start, stop in zip([0, *starts], [*starts, len(keys)], strict=True):
        own = {keys[row]: row for row in range(start, stop)}
        between = range(lines[start - 1] if start else 0, lines[start]) if own else ()
        title = next(filter(None, map(titles.get, between)), "")
        again = len(own.keys() & parts[-1].places.keys())
        if 2 * again > len(own) or (again and title):
            taken = not title or any(part.title == title for part in parts)
            parts.append(_Part(str(len(parts) + 1) if taken else title, {}, []))
        elif title and not start:
            parts[0].title = title
        parts[-1].places |= own
        parts[-1].rows += range(start, stop)
    return parts


def _is_priced(part: _Part, units: _Part, values: Floats) -> bool:
    """Whether each row is the item's row in another block times a factor of its own, as money is."""
    shared = [key for key in part.places if key in units.places][:200]
    ours, theirs = (np.nan_to_num(values[[each.places[key] for key in shared]]) for each in (part, units))
    factors = ours.sum(axis=1, keepdims=True) / np.maximum(theirs.sum(axis=1, keepdims=True), 1e-9)
    varied = ((theirs > 0).sum(axis=1) > 2) & (np.ptp(theirs, axis=1) > 0) & ~np.isclose(factors[:, 0], 1)
    return bool(varied.any() and np.allclose(ours[varied], (factors * theirs)[varied], rtol=0.02, atol=0.01))
