"""Workbooks to convert, and ways to read them that share no code with the conversion."""

import json
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from lxml import etree
from openxml_audit import OpenXmlValidator

from twosup_xl.command.cli import main

HOSTS = ("excel", "calc", "lite")


def converted(path, host):
    output = path.with_stem(f"{path.stem}_{host}")
    assert main(["convert", str(path), "--for", host, "-o", str(output)]) == 0
    return output


def parts_of(path):
    with ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


def zipped(path, parts):
    with ZipFile(path, "w", ZIP_DEFLATED) as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return path


def changed_parts(first, second):
    one, other = parts_of(first), parts_of(second)
    return {name for name in one | other if one.get(name) != other.get(name)}


def links_of(path):
    return [link.file_link.Target for link in openpyxl.load_workbook(path)._external_links]


def lite_settings(path, part="xl/webextensions/webextension1.xml"):
    extension = etree.fromstring(parts_of(path)[part])
    return {each.get("name"): json.loads(each.get("value")) for each in extension.iter("{*}property")}


def faults(path):
    return [str(finding) for finding in OpenXmlValidator().validate(path).errors]
