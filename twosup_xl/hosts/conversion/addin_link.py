"""The link through which Excel saves a call to the add-in. A formula names a link by its place in the list, from 1."""

from collections.abc import Collection
from pathlib import PureWindowsPath
from urllib.parse import unquote
from xml.sax.saxutils import quoteattr

from lxml import etree

from twosup_xl.hosts.conversion.formula_text import is_addin
from twosup_xl.hosts.conversion.parts import OFFICE, Parts, Relationship, tag_beside
from twosup_xl.hosts.excel import FILE_NAME, SHEET_NAME

_ID = f"{{{OFFICE}}}id"
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.externalLink+xml"
_IN_XLSTART = "http://schemas.microsoft.com/office/2006/relationships/xlExternalLinkPath/xlStartup"
_LINK = (
    '<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    f'<externalBook xmlns:r="{OFFICE}" r:id="rId1"><sheetNames><sheetName val="{SHEET_NAME}"/></sheetNames>'
    '<definedNames>{names}</definedNames><sheetDataSet><sheetData sheetId="0"/></sheetDataSet>'
    "</externalBook></externalLink>"
)


def links(parts: Parts) -> dict[str, Relationship]:
    """By number, in order."""
    related = {each.id: each for each in parts.related(parts.book)}
    identities = [each.get(_ID) for each in parts.tree(parts.book).iterfind("{*}externalReferences/{*}*")]
    if not related.keys() >= set(identities):
        raise parts.damaged("it lists a link that it does not hold")
    return {str(number): related[identity] for number, identity in enumerate(identities, 1)}


def leads_to_addin(parts: Parts, link: Relationship) -> bool:
    return any(is_addin(unquote(each.target)) for each in parts.related(link.target))


def may_have_macros(parts: Parts, link: Relationship) -> bool:
    return not any(each.target.lower().endswith((".xlsx", ".ods", ".csv")) for each in parts.related(link.target))


def names_in(parts: Parts, link: Relationship) -> set[str]:
    return {each.get("name", "") for each in parts.tree(link.target).iter("{*}definedName")}


def remove_link(parts: Parts, link: Relationship) -> None:
    with parts.editing(parts.book) as book:
        listed = book.find("{*}externalReferences")
        listed[:] = [each for each in listed if each.get(_ID) != link.id]
        if not len(listed):
            book.remove(listed)
    parts.remove(parts.book, link)


def add_link(parts: Parts, number: int, names: Collection[str], addin: PureWindowsPath | None) -> None:
    """Without the add-in's path, the link leads into the XLSTART folder of whoever opens the workbook."""
    defined = "".join(f"<definedName name={quoteattr(name)}/>" for name in sorted(names))
    part = parts.add("externalLinks/externalLink1.xml", _CONTENT_TYPE, _LINK.format(names=defined))
    if addin:
        path = str(addin).replace("%", "%25").replace(" ", "%20").replace("#", "%23")
        parts.relate(part, f"{OFFICE}/externalLinkPath", f"file:///{path}", external=True)
    else:
        parts.relate(part, _IN_XLSTART, FILE_NAME, external=True)
    identity = parts.relate(parts.book, f"{OFFICE}/externalLink", part)
    with parts.editing(parts.book) as book:
        if (listed := book.find("{*}externalReferences")) is None:
            before = [*book.iterfind("{*}sheets"), *book.iterfind("{*}functionGroups")]
            if not before:
                raise parts.damaged("it lists no sheets")
            before[-1].addnext(listed := etree.Element(tag_beside(book, "externalReferences")))
        entry = etree.SubElement(listed, tag_beside(book, "externalReference"), {_ID: identity}, nsmap={"r": OFFICE})
        listed.insert(number - 1, entry)
