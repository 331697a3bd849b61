"""What calamine does not tell of an .xlsx worksheet: it shows errors as empty cells, and fills any extent in memory."""

import html
import io
import re
import zipfile

from defusedxml import ElementTree

from storage.readers.limits import MAX_SHEET_CELLS

_FAR_COLUMN, _FAR_ROW = re.compile(rb' r="([A-Z]{2,})\d'), re.compile(rb' r="[A-Z]*(\d{6,})"')
_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]{1,7})([1-9]\d{0,11})")'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_ERROR = re.compile(_CELL + rb'[^>]*?\bt="e"[^>]*(?<!/)>(?:(?!</(?:\w+:)?c>).)*?v>(#[^<]*)', re.DOTALL)
# A formula whose result is empty text has t="str". With no type and no value, it was never calculated.
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]*\bt="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def worksheet_xml(content: bytes, tab: str) -> bytes:
    """The XML of a worksheet, which is empty for a workbook of another kind."""
    ids = [sheet.get("id") for sheet in _tags(content, "xl/workbook.xml", "sheet") if sheet.get("name") == tab]
    links = _tags(content, "xl/_rels/workbook.xml.rels", "Relationship")
    target = next((link["Target"] for link in links if link.get("Id") in ids), "")
    return _member(content, target[1:] if target.startswith("/") else f"xl/{target}")


def counts_from_1904(content: bytes) -> bool:
    return any(tag.get("date1904") in ("1", "true") for tag in _tags(content, "xl/workbook.xml", "workbookPr"))


def far_corner(xml: bytes) -> str:
    """The last column and row that hold anything, as in "XFD900", if the cells up to there are too many to hold."""
    # The extent that a sheet declares may be false, so the cells' own addresses are searched.
    widest = max(map(_column, set(_FAR_COLUMN.findall(xml))), default=26)
    longest = max((int(digits[:12]) for digits in set(_FAR_ROW.findall(xml))), default=99_999)
    if widest * longest <= MAX_SHEET_CELLS:
        return ""
    # That takes in cells that are only formatted, and those cost nothing.
    cells = _FILLED.findall(xml)
    letters = max({letters for letters, _ in cells}, key=_column, default=b"A")
    row = max((int(digits) for _, digits in cells), default=1)
    return f"{letters.decode()}{row}" if _column(letters) * row > MAX_SHEET_CELLS else ""


def false_blanks(xml: bytes) -> dict[tuple[int, int], str]:
    """By row and column from 0, the errors such as #N/A and the formulas that have no stored result."""
    found = _ERROR.findall(xml) if b't="e"' in xml else []
    if b"</f>" in xml:
        found += [(letters, digits, b"=" + formula) for letters, digits, formula in _UNCALCULATED.findall(xml)]
    return {(int(digits) - 1, _column(letters) - 1): html.unescape(text.decode()) for letters, digits, text in found}


def _member(content: bytes, name: str) -> bytes:
    if not content.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return archive.read(name) if name in archive.namelist() else b""


def _tags(content: bytes, member: str, name: str) -> list[dict[str, str]]:
    """The attributes of each element of that name, without their namespaces."""
    elements = ElementTree.fromstring(_member(content, member) or b"<none/>").iterfind(f".//{{*}}{name}")
    return [{key.rpartition("}")[2]: value for key, value in each.items()} for each in elements]


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
