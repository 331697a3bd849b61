"""The files that operators publish, one module a format. Each knows its own by the content."""

from collections.abc import Callable

from engine.errors import Refusal
from storage.readers.cells import CellGrid
from storage.readers.containers.files import Document
from storage.readers.diagnostics import ImportDiagnostics, quoted
from storage.readers.operators import (
    aemo,
    alberta_merit_order,
    caiso_bids,
    cleaned_demand,
    ercot_offers,
    fuel_series,
    ieso_demand,
    ieso_generators,
    ieso_hourly_prices,
    ieso_interval_prices,
    ieso_lmps,
    isone_offers,
    miso_offers,
    nyiso_bids,
    nyiso_load,
    nyiso_prices,
    nyiso_startups,
    pjm_offers,
    xm,
    xml_tree,
)
from storage.readers.rows import Reading

REPORTS: tuple[Callable[[CellGrid, ImportDiagnostics], Reading | None], ...] = (
    isone_offers.recognise,
    ieso_hourly_prices.recognise,
    ieso_lmps.recognise,
    ieso_demand.recognise,
    ieso_generators.recognise,
    nyiso_bids.recognise,
    nyiso_startups.recognise,
    nyiso_prices.recognise,
    nyiso_load.recognise,
    alberta_merit_order.recognise,
    caiso_bids.recognise,
    ercot_offers.recognise,
    miso_offers.recognise,
    pjm_offers.recognise,
    aemo.recognise,
    xm.recognise,
    cleaned_demand.recognise,
    fuel_series.recognise,
)
_XML: tuple[Callable[[str, xml_tree.Element], Reading | None], ...] = (
    ieso_generators.recognise_xml,
    ieso_interval_prices.recognise_xml,
    ieso_lmps.recognise_xml,
    ieso_demand.recognise_xml,
)


def recognise_xml(document: Document, text: str) -> Reading | None:
    """None for a file that is not XML. XML of an unknown kind is refused."""
    if not xml_tree.START.match(text):
        return None
    root = xml_tree.parse(document.place, text)
    if reading := next(filter(None, (recognise(document.place, root) for recognise in _XML)), None):
        return reading
    raise Refusal(
        f"{document.place} is XML ({quoted(root.tag)}), but none of the IESO's reports of energy prices, demand or "
        "generators. Save its table as CSV, or leave the file out."
    )
