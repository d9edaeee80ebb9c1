"""Where xlwings Lite keeps its files in a workbook: as settings of a web add-in, each a JSON string.

Lite does not document this. It follows workbooks that its build 1.0.0.0-18 saved.
"""

import json
import uuid
from typing import Any

from lxml import etree

from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.hosts import lite
from twosup_xl.hosts.conversion.formula_text import LITE_PREFIX
from twosup_xl.hosts.conversion.parts import OFFICE, Parts, Relationship, tag_beside
from twosup_xl.hosts.diagnosis import HostError

STORE_ID = "wa200008175"
# About what Office lets an add-in keep in a workbook.
MOST_CHARACTERS = 1_000_000
_VERSIONS = {"pyodideVersion": lite.PYODIDE, "addinVersion": "1.0.0.0-18"}

_PANES_KIND = "http://schemas.microsoft.com/office/2011/relationships/webextensiontaskpanes"
_EXTENSION_KIND = "http://schemas.microsoft.com/office/2011/relationships/webextension"
_PANES = '<wetp:taskpanes xmlns:wetp="http://schemas.microsoft.com/office/webextensions/taskpanes/2010/11"/>'
_DRAWING = "http://schemas.openxmlformats.org/drawingml/2006/main"
_REFERENCE = f'<we:reference id="{STORE_ID}" version="1.0.0.0" store="{{store}}" storeType="OMEX"/>'
_EXTENSION = (
    '<we:webextension xmlns:we="http://schemas.microsoft.com/office/webextensions/webextension/2010/11" id="{id}">'
    f"{_REFERENCE.format(store='en-US')}"
    f"<we:alternateReferences>{_REFERENCE.format(store=STORE_ID)}</we:alternateReferences>"
    "<we:properties/><we:bindings/><we:snapshot/></we:webextension>"
)
_HAS_FUNCTIONS, _FUNCTION_IDS = "{D87F86FE-615C-45B5-9D79-34F1136793EB}", "{7C84B067-C214-45C3-A712-C9D94CD141B2}"
_OUR_IDS = tuple(LITE_PREFIX + name for name in SIGNATURES)


def store_code(parts: Parts) -> dict[str, str]:
    """Add twosup to whatever code the workbook has for Lite, and give the two files."""
    found = _find(parts)
    with parts.editing(found[1].target if found else _add_extension(parts)) as extension:
        settings = _settings(parts, extension)
        files = lite.with_twosup(settings)
        # The user's own code keeps the Python that it was written for.
        _set(extension, files if _has_own_code(settings) else files | _VERSIONS)
        if sum(len(each.get("value", "")) for each in extension.iter("{*}property")) > MOST_CHARACTERS:
            raise HostError(f"the Python code in {parts.label} leaves no room for twosup; a workbook holds about 1 MB")
        _extra(extension, _HAS_FUNCTIONS, "containsCustomFunctions")
        listed = _extra(extension, _FUNCTION_IDS, "customFunctionIdList")
        present = {each.text for each in listed}
        for name in (name for name in _OUR_IDS if name not in present):
            etree.SubElement(listed, tag_beside(extension, "customFunctionIds")).text = name
    return files


def remove_code(parts: Parts) -> None:
    """Take twosup out. Lite itself goes too, unless the workbook has other code for it."""
    if not (found := _find(parts)):
        return
    panes, ours = found
    settings = _settings(parts, parts.tree(ours.target))
    files = lite.without_twosup(settings)
    if files[lite.MAIN] == settings.get(lite.MAIN, ""):
        return
    if _has_own_code(settings):
        with parts.editing(ours.target) as extension:
            _set(extension, files)
            if not files[lite.REQUIREMENTS].strip():
                # With no list Lite installs its defaults, and with an empty one nothing.
                stored = extension.find(f"{{*}}properties/*[@name='{lite.REQUIREMENTS}']")
                stored.getparent().remove(stored)
            for listed in extension.iter("{*}customFunctionIdList"):
                listed[:] = [each for each in listed if each.text not in _OUR_IDS]
        return
    parts.remove(panes.target, ours)
    with parts.editing(panes.target) as listed:
        listed[:] = [pane for pane in listed if all(each.get(f"{{{OFFICE}}}id") != ours.id for each in pane)]
    if not len(listed):
        parts.remove("", panes)


def _has_own_code(settings: dict[str, str]) -> bool:
    others = any(name.endswith(".py") and name != lite.MAIN for name in settings)
    return others or bool(lite.without_twosup(settings)[lite.MAIN].strip())


def _panes(parts: Parts) -> Relationship | None:
    return next((each for each in parts.related("") if each.kind == _PANES_KIND), None)


def _find(parts: Parts) -> tuple[Relationship, Relationship] | None:
    """The list of task panes, and Lite's entry in it."""
    if panes := _panes(parts):
        for each in parts.related(panes.target):
            references = parts.tree(each.target).iter("{*}reference") if each.kind == _EXTENSION_KIND else ()
            if any(reference.get("id", "").lower() == STORE_ID for reference in references):
                return panes, each
    return None


def _add_extension(parts: Parts) -> str:
    if found := _panes(parts):
        panes = found.target
    else:
        panes = parts.add("webextensions/taskpanes.xml", "application/vnd.ms-office.webextensiontaskpanes+xml", _PANES)
        parts.relate("", _PANES_KIND, panes)
    xml = _EXTENSION.format(id=f"{{{uuid.uuid4()}}}".upper())
    name = parts.add("webextensions/webextension1.xml", "application/vnd.ms-office.webextension+xml", xml)
    identity = parts.relate(panes, _EXTENSION_KIND, name)
    with parts.editing(panes) as listed:
        # Shown, as Lite answers nothing until its pane has asked whether to trust the code.
        place = {"dockstate": "right", "visibility": "1", "width": "450", "row": str(len(listed))}
        pane = etree.SubElement(listed, tag_beside(listed, "taskpane"), place)
        etree.SubElement(
            pane, tag_beside(listed, "webextensionref"), {f"{{{OFFICE}}}id": identity}, nsmap={"r": OFFICE}
        )
    return name


def _settings(parts: Parts, extension: Any) -> dict[str, str]:
    """The settings' text, of which only that of code and requirements is decoded."""
    settings = {each.get("name", ""): each.get("value", "") for each in extension.iter("{*}property")}
    for name in [name for name in settings if name.endswith(".py") or name == lite.REQUIREMENTS]:
        try:
            settings[name] = json.loads(settings[name]) + ""
        except (ValueError, TypeError, RecursionError):
            if name in (lite.MAIN, lite.REQUIREMENTS):
                cause = f"{parts.label} holds {name} in a form that twosup does not know, and would lose"
                raise HostError(cause) from None
    return settings


def _set(extension: Any, settings: dict[str, str]) -> None:
    if (listed := extension.find("{*}properties")) is None:
        raise HostError("the workbook holds xlwings Lite in a form that twosup does not know")
    present = {each.get("name"): each for each in listed}
    for name, text in settings.items():
        if name not in present:
            present[name] = etree.SubElement(listed, tag_beside(extension, "property"), name=name)
        present[name].set("value", json.dumps(text))


def _extra(extension: Any, uri: str, name: str) -> Any:
    """An element among the extensions of the format, which is added if need be."""
    if (element := extension.find(f".//{{*}}{name}")) is not None:
        return element
    if (listed := extension.find("{*}extLst")) is None:
        listed = etree.SubElement(extension, tag_beside(extension, "extLst"))
    entry = etree.SubElement(listed, f"{{{_DRAWING}}}ext", uri=uri, nsmap={"a": _DRAWING})
    return etree.SubElement(entry, tag_beside(extension, name))
