"""Finds the formulas in a workbook's XML, and in them our calls and the numbers of links.

The XML is edited as text, so every other byte stays as it is.
"""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

from twosup_xl.formulas.signatures import PREFIX, SIGNATURES
from twosup_xl.hosts.conversion.parts import Parts
from twosup_xl.hosts.excel import FILE_NAME, WRAPPERS

LITE_PREFIX = "_xldudf_"

_HOLDS_FORMULAS = re.compile(r"sheet\+xml|\.main\+xml|\.table\+xml|drawing|chart|controlproperties", re.IGNORECASE)
_ATTRIBUTES = rb"""(?:\s+[\w:.-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*+\s*"""
_CDATA = rb"<!\[CDATA\[.*?\]\]>"
_XML = re.compile(
    rb"<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|(?:[\w.-]+:)?(?:"
    rb"(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula|Fmla[A-Za-z]+)%b>"
    rb"(?P<formula>(?:[^<]+|%b)*+)"
    rb"|(?:sp|cxnSp|pic|graphicFrame|controlPr|objectPr|formControlPr|oleObject|cfvo)(?P<attributes>%b)/?>))"
    % (_ATTRIBUTES, _CDATA, _ATTRIBUTES),
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rb"""([\w:.-]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_FORMULA_ATTRIBUTES = re.compile(rb"macro|textlink|link|val|linkedCell|listFillRange|fmla\w+")
_OF_INTEREST = re.compile(rb"(?i:%b)|\[[0-9]+\]" % PREFIX.encode())
_TOKEN = re.compile(
    rf"""
      "(?:[^"]|"")*+"?                                                      # Text.
    | (?: (?P<owner> \[(?P<owner_link>[0-9]+)\] | '(?:[^']|'')*+' | [\w.]++ ) ! )?
      (?: {LITE_PREFIX} | _xludf\. | {WRAPPERS}\. )? (?P<function> {"|".join(SIGNATURES)} ) (?=\()
    | \[(?P<link>[0-9]+)\]                                                  # Another workbook.
    | ' (?: \[(?P<quoted_link>[0-9]+)\] )? (?:[^']|'')*+ '?                 # A sheet, perhaps of another workbook.
    | [\w.]*+ \[ (?: '. | [^\[\]'] | \[ (?:'.|[^\]'])*+ \] )*+ \]?          # The columns of a table.
    | [\w.]++
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_ADDIN_PATH = re.compile(rf"(?:^|[\\/]){re.escape(FILE_NAME)}$", re.IGNORECASE)


def is_addin(path: str) -> bool:
    return bool(_ADDIN_PATH.search(path))


@dataclass
class Respelling:
    """Puts `prefix` before each call of ours, gives the links their new `numbers`, and counts what it meets.

    A link's number stays text, as in a formula. A call through any link but `foreign_links` is ours: Calc drops the
    link to the add-in when it saves, and leaves its number in the formulas.
    """

    foreign_links: frozenset[str]
    prefix: str = ""
    numbers: dict[str, str] = field(default_factory=dict)
    formulas: int = 0
    functions: set[str] = field(default_factory=set)
    # Calls of a function of our name in another file, and links that are used for anything but our calls.
    foreign_calls: int = 0
    used_links: set[str] = field(default_factory=set)

    def __call__(self, formula: str) -> str:
        self._ours = False
        respelled = _TOKEN.sub(self._token, formula)
        self.formulas += self._ours
        return respelled

    def _token(self, token: re.Match[str]) -> str:
        if function := token["function"]:
            owner, link = token["owner"], token["owner_link"]
            if link not in self.foreign_links if link else not owner or is_addin(owner.strip("'")):
                self._ours = True
                self.functions.add(function.upper())
                return self.prefix + function.upper()
            self.foreign_calls += 1
        if number := token["owner_link"] or token["link"] or token["quoted_link"]:
            self.used_links.add(number)
            return token[0].replace(f"[{number}]", f"[{self.numbers.get(number, number)}]", 1)
        return token[0]


def formula_parts(parts: Parts) -> list[str]:
    """The parts that may hold a call or a link's number. It also checks that all sheets and charts can be read."""
    names = []
    for name, kind in parts.content_types().items():
        if _HOLDS_FORMULAS.search(kind):
            # Excel's own VML is not always XML.
            if kind.endswith("+xml"):
                parts.check_xml(name)
            if b"\0" in parts.contents[name][:4] and kind.endswith("+xml"):
                with parts.editing(name):
                    pass  # Which turns UTF-16 into UTF-8.
            if _OF_INTEREST.search(parts.contents[name]):
                names.append(name)
    return names


def respelled_xml(xml: bytes, respell: Callable[[str], str]) -> bytes:
    def text(raw: bytes) -> bytes:
        if not _OF_INTEREST.search(raw):
            return raw
        formula = _unescaped(raw)
        changed = respell(formula)
        return raw if changed == formula else escape(changed, {"\r": "&#13;"}).encode(errors="surrogateescape")

    def attribute(found: re.Match[bytes]) -> bytes:
        if not _FORMULA_ATTRIBUTES.fullmatch(found[1]) or (value := text(found[3])) == found[3]:
            return found[0]
        return b'%b="%b"' % (found[1], value.replace(b'"', b"&quot;"))

    def element(found: re.Match[bytes]) -> bytes:
        if not (group := found.lastgroup):
            return found[0]
        new = text(found[group]) if group == "formula" else _ATTRIBUTE.sub(attribute, found[group])
        return xml[found.start() : found.start(group)] + new + xml[found.end(group) : found.end()]

    return _XML.sub(element, xml)


def _unescaped(raw: bytes) -> str:
    pieces = re.split(r"<!\[CDATA\[(.*?)\]\]>", raw.decode(errors="surrogateescape"), flags=re.DOTALL)
    return "".join(piece if place % 2 else html.unescape(piece) for place, piece in enumerate(pieces))
