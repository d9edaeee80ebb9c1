"""A workbook's zip file as its parts, with the content types and relationships that tie them together."""

import posixpath
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from typing import Any, BinaryIO, NamedTuple
from urllib.parse import unquote
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from lxml import etree

from twosup_xl.hosts.diagnosis import HostError

MOST_BYTES, MOST_PARTS = 500_000_000, 20_000
# Parts that are read as a tree, which takes many times their size.
MOST_TREE_BYTES = 30_000_000
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/package/2006/relationships"
_TYPES = "[Content_Types].xml"
_SAVE_AS = "open it in Excel or Calc, and save it as an Excel Workbook (.xlsx)"
_SUFFIXES = {
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml": ".xlsx",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.template.main+xml": ".xltx",
    "application/vnd.ms-excel.sheet.macroEnabled.main+xml": ".xlsm",
    "application/vnd.ms-excel.template.macroEnabled.main+xml": ".xltm",
}


class Relationship(NamedTuple):
    """`target` is the name of a part, or an address outside the workbook."""

    id: str
    kind: str
    target: str


class Parts:
    """`label` names the workbook in messages. The relationships of the package itself belong to the part ""."""

    def __init__(self, file: BinaryIO, label: str) -> None:
        self.label = label
        self.contents = self._unpacked(file)
        self._spelling = {name.lower(): name for name in self.contents}
        if _TYPES not in self.contents:
            raise HostError(f"{label} is no .xlsx or .xlsm workbook; {_SAVE_AS}")
        self.book = next((each.target for each in self.related("") if each.kind == f"{OFFICE}/officeDocument"), "")
        self.suffix = _SUFFIXES.get(self.content_types().get(self.book, ""), "")
        if not self.suffix:
            raise HostError(f"{label} is no ordinary .xlsx or .xlsm workbook; {_SAVE_AS}")
        for each in self.related(self.book):
            if each.kind == f"{OFFICE}/worksheet" and each.target not in self.contents:
                raise self.damaged(f"its part {each.target} is missing")

    def write(self, file: BinaryIO) -> None:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            for name, content in self.contents.items():
                archive.writestr(name, content)

    def damaged(self, cause: str) -> HostError:
        return HostError(f"{self.label} is damaged: {cause}. If Excel or Calc can open it, save it again from there")

    def check_xml(self, name: str) -> None:
        def refuse(*_: object) -> None:
            raise self.damaged(f"its part {name} declares a document type, which no workbook does")

        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = refuse
        try:
            parser.Parse(self.contents[name], True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise self.damaged(f"its part {name} cannot be read ({error})") from None

    def tree(self, name: str) -> Any:
        if name not in self.contents:
            raise self.damaged(f"its part {name} is missing")
        if len(self.contents[name]) > MOST_TREE_BYTES:
            raise HostError(f"{self.label} is too large to convert: {name} has over {MOST_TREE_BYTES // 10**6} MB")
        self.check_xml(name)
        try:
            return etree.fromstring(self.contents[name], etree.XMLParser(resolve_entities=False))
        except etree.XMLSyntaxError as error:
            raise self.damaged(f"its part {name} cannot be read ({error})") from None

    @contextmanager
    def editing(self, name: str) -> Iterator[Any]:
        yield (root := self.tree(name))
        self.contents[name] = etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)

    def content_types(self) -> dict[str, str]:
        types = self.tree(_TYPES)
        usual = {each.get("Extension", "").lower(): each.get("ContentType", "") for each in types.iter("{*}Default")}
        own = {self._named(each.get("PartName", "")): each.get("ContentType", "") for each in types.iter("{*}Override")}
        return {name: own.get(name) or usual.get(name.rpartition(".")[2].lower(), "") for name in self.contents}

    def add(self, wanted: str, content_type: str, xml: str) -> str:
        """A new part in the workbook's folder. If the name is taken, it gets a higher number."""
        wanted = posixpath.join(posixpath.dirname(self.book), wanted)
        names = chain([wanted], (f"{wanted.removesuffix('.xml').rstrip('1')}{number}.xml" for number in count(2)))
        name = next(name for name in names if self._named(name) not in self.contents)
        self.contents[name] = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'.encode()
        with self.editing(_TYPES) as types:
            etree.SubElement(types, tag_beside(types, "Override"), PartName=f"/{name}", ContentType=content_type)
        return name

    def remove(self, source: str, relationship: Relationship) -> None:
        """Take out a relationship of `source`, with its part."""
        with self.editing(_list_of(source)) as entries:
            entries[:] = [each for each in entries if each.get("Id") != relationship.id]
        with self.editing(_TYPES) as types:
            types[:] = [each for each in types if self._named(each.get("PartName", "")) != relationship.target]
        for name in (relationship.target, _list_of(relationship.target)):
            self.contents.pop(name, None)

    def related(self, source: str) -> list[Relationship]:
        if _list_of(source) not in self.contents:
            return []
        found = []
        for each in self.tree(_list_of(source)).iter("{*}Relationship"):
            target = each.get("Target", "")
            if each.get("TargetMode") != "External":
                target = self._named(posixpath.join("/", posixpath.dirname(source), target))
            found.append(Relationship(each.get("Id", ""), each.get("Type", ""), target))
        return found

    def relate(self, source: str, kind: str, target: str, *, external: bool = False) -> str:
        """Add a relationship, and give its id."""
        taken = {each.id for each in self.related(source)}
        identity = next(name for number in count(1) if (name := f"rId{number}") not in taken)
        self.contents.setdefault(_list_of(source), f'<Relationships xmlns="{_RELATIONSHIPS}"/>'.encode())
        if not external:
            target = posixpath.relpath(f"/{target}", f"/{posixpath.dirname(source)}")
        with self.editing(_list_of(source)) as entries:
            entry = etree.SubElement(
                entries, tag_beside(entries, "Relationship"), Id=identity, Type=kind, Target=target
            )
            if external:
                entry.set("TargetMode", "External")
        return identity

    def _named(self, path: str) -> str:
        """The name in the zip file of the part at `path`. Case makes no difference in a workbook."""
        name = posixpath.normpath(f"/{path}").lstrip("/")
        return self._spelling.get(name.lower()) or self._spelling.get(unquote(name).lower(), name)

    def _unpacked(self, file: BinaryIO) -> dict[str, bytes]:
        start = file.read(4)
        if start == b"\xd0\xcf\x11\xe0":
            raise HostError(f"{self.label} has a password, or is an old .xls file; {_SAVE_AS} without a password")
        if start != b"PK\x03\x04":
            raise HostError(f"{self.label} is no .xlsx or .xlsm workbook; {_SAVE_AS}")
        try:
            with ZipFile(file) as archive:
                entries = archive.infolist()
                if len(entries) > MOST_PARTS or sum(entry.file_size for entry in entries) > MOST_BYTES:
                    raise HostError(
                        f"{self.label} is too large to convert: the limits are {MOST_BYTES // 10**6} MB when unpacked, "
                        f"and {MOST_PARTS:,} parts. Move its largest sheets to another workbook"
                    )
                if len({entry.filename.lower() for entry in entries}) < len(entries):
                    raise self.damaged("two of its parts have one name")
                return {entry.filename: _read(archive, entry.filename) for entry in entries}
        except (BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
            raise self.damaged(f"it is cut short or garbled ({error})") from None


def _read(archive: ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    if entry.compress_type > ZIP_DEFLATED:
        raise BadZipFile(f"{name} is packed in a way that no workbook is")
    with archive.open(entry) as part:
        # With a size, no more is unpacked than the entry has declared.
        return part.read(entry.file_size + 1)


def _list_of(source: str) -> str:
    folder, name = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def tag_beside(element: Any, name: str) -> Any:
    """The tag `name` in the namespace of `element`."""
    return etree.QName(etree.QName(element).namespace, name)
