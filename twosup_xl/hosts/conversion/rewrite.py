"""One workbook into the form of a host.

Calc wants TWOSUP_OPT(...), Excel for Windows [1]!TWOSUP_OPT(...) with a link to the add-in, and xlwings Lite
_xldudf_TWOSUP_OPT(...) with the code inside the workbook.
"""

from dataclasses import dataclass
from pathlib import PureWindowsPath

from twosup_xl.hosts.conversion import addin_link, lite_store
from twosup_xl.hosts.conversion.formula_text import LITE_PREFIX, Respelling, formula_parts, respelled_xml
from twosup_xl.hosts.conversion.parts import Parts


@dataclass(frozen=True)
class Rewritten:
    """`foreign_calls` go to a function of our name in another file than the add-in, and were left as they are."""

    formulas: int
    foreign_calls: int
    lite_files: dict[str, str]


def rewrite(parts: Parts, host: str, addin: PureWindowsPath | None = None) -> Rewritten:
    holders, links = formula_parts(parts), addin_link.links(parts)
    ours = [number for number, link in links.items() if addin_link.leads_to_addin(parts, link)]
    with_macros = {number for number, link in links.items() if addin_link.may_have_macros(parts, link)}
    # Link 0 is the workbook itself.
    foreign = frozenset(with_macros.difference(ours) | {"0"})
    found = Respelling(foreign)
    for name in holders:
        respelled_xml(parts.contents[name], found)

    # For Excel, one new link replaces all that led to the add-in. Elsewhere each goes, unless it has other uses.
    linked = host == "excel" and bool(found.functions)
    gone = [number for number in ours if linked or number not in found.used_links]
    place = int(gone[0]) if gone else len(links) + 1
    kept = [number for number in links if number not in gone or (linked and number == gone[0])]
    numbers = dict.fromkeys(gone, str(place)) | {number: str(new) for new, number in enumerate(kept, 1)}
    prefix = {"excel": f"[{place}]!", "calc": "", "lite": LITE_PREFIX}[host]
    respelling = Respelling(foreign, prefix, numbers)
    for name in holders:
        parts.contents[name] = respelled_xml(parts.contents[name], respelling)

    others = [addin_link.names_in(parts, links[number]) for number in gone if number in found.used_links]
    for number in gone:
        addin_link.remove_link(parts, links[number])
    if linked:
        addin_link.add_link(parts, place, found.functions.union(*others), addin)
    if host != "lite":
        lite_store.remove_code(parts)
    return Rewritten(found.formulas, found.foreign_calls, lite_store.store_code(parts) if host == "lite" else {})
