"""XML as a small tree that knows its lines. Nothing that a file declares is expanded or fetched."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

import numpy as np
from defusedxml import DefusedXmlException, sax

from engine.errors import Refusal
from storage.readers.cells import Cells, Sheet

MAX_DEPTH = 32
MAX_ELEMENTS = 2_000_000

START = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w:]+(?:>\s*<|\s+[\w:]+=))")
_AGAIN = "Download it again, and import it as published."


@dataclass(slots=True)
class Element:
    tag: str
    """Without its namespace, which differs from one report to the next."""
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    report: str = ""
    """The docID, by which the root of an IESO report names it."""

    def all(self, *path: str) -> list["Element"]:
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def value(self, tag: str) -> str:
        """The text of a child, or "" with none. Two such children give a text that no number or date matches."""
        return " and ".join(child.text for child in self.children if child.tag == tag)


class _Builder(ContentHandler):
    def __init__(self, place: str) -> None:
        super().__init__()
        self.open = [Element("", 0)]
        self._place, self._count, self._position = place, 0, Locator()
        self._text: list[str] = []

    def setDocumentLocator(self, locator: Locator) -> None:
        self._position = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        element = Element(name.rpartition(":")[2], self._position.getLineNumber() or 0, report=attrs.get("docID", ""))
        self._count += 1
        if len(self.open) > MAX_DEPTH:
            raise Refusal(f"{self._place}, row {element.line}: its XML is nested over {MAX_DEPTH} deep. {_AGAIN}")
        if self._count > MAX_ELEMENTS:
            raise Refusal(f"{self._place} has over {MAX_ELEMENTS:,} XML elements. Import one report to a file.")
        self.open[-1].children.append(element)
        self.open.append(element)
        self._text.clear()

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        self.open.pop().text = "".join(self._text).strip()
        self._text.clear()


def parse(place: str, text: str) -> Element:
    builder = _Builder(place)
    try:
        sax.parse(io.StringIO(text), builder, forbid_dtd=True)
    except DefusedXmlException:
        raise Refusal(f"{place} declares a document type or entities, as no operator's report does. {_AGAIN}") from None
    except SAXParseException as error:
        cause = f"its XML is damaged or cut short ({error.getMessage()})"
        raise Refusal(f"{place}, row {error.getLineNumber()}: {cause}. {_AGAIN}") from None
    return builder.open[0].children[0]


def as_sheet(place: str, headers: Sequence[str], records: Sequence[tuple[int, Sequence[str]]]) -> Sheet:
    """Records, each with its line, as rows: their numbers and dates are then read as any table's are."""
    if not records:
        raise Refusal(f"{place} is a report with no figures in it. Download it again, or leave it out.")
    columns = {header: Cells.of([cells[at] for _, cells in records]) for at, header in enumerate(headers)}
    return Sheet(place, 0, columns, np.array([line for line, _ in records]), ",")
