"""The tables of AEMO's data model that are read. Each is known by its columns, whatever file it comes in."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.tables import TABLES, Column
from storage.readers.cells import Sheet
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import narrow
from storage.readers.operators.aemo.clock import INTERVAL, calendar_day, trading_day
from storage.readers.operators.common import AEMO
from storage.readers.tabular.headers import word
from storage.readers.values.dst import from_times
from storage.readers.values.fields import AMOUNT, Fields

PRICES = [f"PRICEBAND{band}" for band in range(1, 11)]
BANDS = [f"BANDAVAIL{band}" for band in range(1, 11)]


@dataclass(frozen=True)
class MmsTable:
    name: str
    signs: str
    """The columns by which it is known. Every row has a value in these, and in those of `needed`."""
    needed: str = ""
    optional: str = ""
    unless: str = ""
    """Columns that show it to be another table."""

    @property
    def required(self) -> list[str]:
        return f"{self.signs} {self.needed}".split()

    @property
    def columns(self) -> list[str]:
        return [*self.required, *self.optional.split()]


_MODEL = (
    MmsTable(
        "BIDDAYOFFER",
        "DUID PRICEBAND1",
        " ".join(["SETTLEMENTDATE", *PRICES[1:]]),
        "BIDTYPE DIRECTION OFFERDATE FIRSTDISPATCH REBIDEXPLANATION PARTICIPANTID",
    ),
    MmsTable(
        "BIDPEROFFER",
        "DUID BANDAVAIL1",
        " ".join(["MAXAVAIL", *BANDS[1:]]),
        "BIDTYPE DIRECTION OFFERDATE SETTLEMENTDATE INTERVAL_DATETIME PERIODID PERIODIDTO FIXEDLOAD ROCUP ROCDOWN",
    ),
    MmsTable("DISPATCHPRICE", "SETTLEMENTDATE REGIONID RRP", "", "INTERVENTION PERIODID PERIODTYPE", unless="DUID"),
    MmsTable(
        "DISPATCHREGIONSUM",
        "SETTLEMENTDATE REGIONID TOTALDEMAND",
        "",
        "INTERVENTION PERIODID PERIODTYPE UIGF SS_SOLAR_AVAILABILITY SS_WIND_AVAILABILITY SS_SOLAR_UIGF SS_WIND_UIGF",
    ),
    MmsTable(
        "DISPATCHINTERCONNECTORRES",
        "SETTLEMENTDATE INTERCONNECTORID EXPORTLIMIT",
        "IMPORTLIMIT",
        "INTERVENTION MWFLOW MWLOSSES MARGINALLOSS",
    ),
    MmsTable(
        "DISPATCHLOAD",
        "SETTLEMENTDATE DUID TOTALCLEARED",
        "",
        "INTERVENTION INITIALMW AVAILABILITY UIGF RAMPUPRATE RAMPDOWNRATE",
        unless="PERIODID",
    ),
    MmsTable(
        "DUDETAILSUMMARY",
        "DUID START_DATE REGIONID",
        "",
        "DISPATCHTYPE SCHEDULE_TYPE PARTICIPANTID TRANSMISSIONLOSSFACTOR DISTRIBUTIONLOSSFACTOR SECONDARY_TLF",
    ),
    MmsTable("DUDETAIL", "DUID EFFECTIVEDATE MAXCAPACITY", "", "VERSIONNO", unless="BIDTYPE"),
    MmsTable("DUALLOC", "DUID GENSETID"),
    MmsTable("GENUNITS", "GENSETID CO2E_ENERGY_SOURCE"),
    MmsTable("INTERCONNECTOR", "INTERCONNECTORID REGIONFROM REGIONTO"),
    MmsTable(
        "INTERCONNECTORCONSTRAINT",
        "INTERCONNECTORID EFFECTIVEDATE LOSSFLOWCOEFFICIENT",
        "",
        "VERSIONNO FROMREGIONLOSSSHARE IMPORTLIMIT EXPORTLIMIT",
    ),
)
_SYNONYMS = {
    "TRADINGDATE": "SETTLEMENTDATE",
    "BIDOFFERDATE": "OFFERDATE",
    "OFFERDATETIME": "OFFERDATE",
    "REGION": "REGIONID",
}
_MAY_BE_EMPTY = {*BANDS, "MAXCAPACITY", "CO2E_ENERGY_SOURCE", "LOSSFLOWCOEFFICIENT", "REGIONID", "GENSETID"}
_TIMES = {"SETTLEMENTDATE", "INTERVAL_DATETIME", "OFFERDATE", "FIRSTDISPATCH", "START_DATE", "EFFECTIVEDATE"}
_TEXTS = {
    *("DUID", "REGIONID", "PARTICIPANTID", "GENSETID", "INTERCONNECTORID", "REGIONFROM", "REGIONTO", "BIDTYPE"),
    *("DISPATCHTYPE", "SCHEDULE_TYPE", "CO2E_ENERGY_SOURCE", "PERIODTYPE", "DIRECTION", "REBIDEXPLANATION"),
}
_RANGES = {
    **dict.fromkeys([*BANDS, "MAXAVAIL", "FIXEDLOAD", "ROCUP", "ROCDOWN", "RAMPUPRATE", "RAMPDOWNRATE"], AMOUNT),
    **dict.fromkeys(["PERIODID", "PERIODIDTO"], Column("period", "number", lowest=1, highest=288)),
    "FROMREGIONLOSSSHARE": TABLES["links"].column("from_zone_loss_share"),
}
_KEYS = {"DUID", "STATIONID", "REGIONID", "PARTICIPANTID", "GENSETID", "INTERCONNECTORID", "GENCONID", "CONSTRAINTID"}
_DIRECTION = Column("direction", "text", choices=("GEN", "LOAD"))


def _name(header: str) -> str:
    name = narrow(header).upper()
    return _SYNONYMS.get(name, name)


def tables_with(headers: Iterable[str]) -> list[MmsTable]:
    """PRICE_AND_DEMAND is two of them."""
    names = set(map(_name, headers))
    return [each for each in _MODEL if names >= set(each.signs.split()) and not names & set(each.unless.split())]


def is_of_the_model(headers: Collection[str]) -> bool:
    """Whether a table that is not read is AEMO's all the same, and not the analyst's."""
    in_capitals = all(header.isupper() and not word(header) for header in headers)
    return in_capitals and len(headers) > 1 and bool({*_KEYS, "LASTCHANGED"} & set(headers))


def wanted(tables: Iterable[MmsTable], headers: Iterable[str]) -> list[str]:
    names = {name for table in tables for name in table.columns}
    return [header for header in headers if _name(header) in names]


def parsed(table: MmsTable, sheet: Sheet, report: ImportDiagnostics) -> pd.DataFrame | None:
    """The columns that the sheet has, with times in seconds, each row's `line`, and its `day`. None after an error."""
    headers = {_name(header): header for header in wanted([table], sheet.columns)}
    required = table.required
    if table.name == "BIDPEROFFER":
        required += ["INTERVAL_DATETIME"] if "INTERVAL_DATETIME" in headers else ["SETTLEMENTDATE", "PERIODID"]
    if lacking := [name for name in required if name not in headers]:
        raise Refusal(
            f"{sheet.header_place}: AEMO's {table.name} lacks {listed(lacking)}. "
            "Import it with the columns that it was published with."
        )
    for name, text, is_read in ("BIDTYPE", "ENERGY", True), ("PERIODTYPE", "FORECAST", False):
        cells = sheet.columns.get(headers.get(name, ""))
        if cells and not (read := (cells.values == text) == is_read).all():
            sheet = sheet.take(np.flatnonzero(read[cells.codes]))
    headers.pop("BIDTYPE", None)
    fields = Fields(sheet, [header for name, header in headers.items() if name not in _TIMES | _TEXTS], report)
    fields.require(*(headers[name] for name in required if name not in _MAY_BE_EMPTY))
    if not len(sheet.lines):
        return None
    rows = pd.DataFrame({name: _column(fields, name, header) for name, header in headers.items()})
    if table.name == "BIDDAYOFFER":
        for band, falls in zip(PRICES[1:], (np.diff(rows[PRICES].to_numpy()) < 0).T, strict=True):
            fields.refuse(falls, headers[band], "is below the price of the band before it. Correct one of them.")
    if "FIRSTDISPATCH" in rows:
        rows["FIRSTDISPATCH"] = rows["FIRSTDISPATCH"].fillna(np.inf)  # That version was never dispatched.
    stamp = "INTERVAL_DATETIME" if "INTERVAL_DATETIME" in rows else "SETTLEMENTDATE"
    if stamp == "SETTLEMENTDATE" and table.name.startswith("BID"):
        rows["day"] = calendar_day(rows[stamp])
    elif stamp in rows:
        fields.refuse(
            (rows[stamp] % INTERVAL > 0).to_numpy(), headers[stamp], "ends no five-minute interval. Correct it."
        )
        rows["day"] = trading_day(rows[stamp] - INTERVAL)
    for name in {"START_DATE", "EFFECTIVEDATE"} & set(rows):
        rows["day"] = calendar_day(rows.pop(name))
    return rows.assign(line=sheet.lines) if fields.sound else None


def _column(fields: Fields, name: str, header: str) -> Any:
    if name in _TIMES:
        return from_times(fields, header, AEMO.timezone, None)
    if name == "REBIDEXPLANATION":
        return pd.array(
            fields.each(header, fields.distinct(header, lambda text: " ".join(text.split()), "")), dtype="str"
        )
    if name in _TEXTS:
        return (fields.text(header, _DIRECTION) if name == "DIRECTION" else fields.text(header)).astype("str")
    return fields.numbers(header, _RANGES[name]) if name in _RANGES else fields.numbers(header)


def with_columns(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """With every column that the table may have. Those that its files lack are empty."""
    table = next(each for each in _MODEL if each.name == name)
    rows = rows.reindex(columns=list(dict.fromkeys([*rows.columns, *table.columns, "day"])))
    return rows.assign(**{name: rows[name].astype("str").fillna("") for name in _TEXTS & set(rows)})
