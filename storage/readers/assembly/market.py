"""The settings that hold once a batch is in the case. Its other tables are read by them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.settings import KEYS, Settings, parse_setting
from engine.market.tables import TABLES
from storage.readers.assembly.duplicates import without_duplicates
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.name_matching import nearest, squashed
from storage.readers.operators import layouts
from storage.readers.operators.common import OPERATORS
from storage.readers.rows import Reading, Rows
from storage.readers.tabular.own_format import PlainTable

_KEYS = {squashed(key): key for key in KEYS}
_LOOKALIKES = {"tz": "timezone", "zone": "timezone", "interval": "interval_minutes"}
_LOOKALIKES |= {"cap": "price_cap", "floor": "price_floor"}


def require_one_market(readings: Sequence[Reading], held: ExistingCase) -> None:
    """One operator's demand and prices would pass for another's, or replace them."""
    markets = {operator.name for operator in OPERATORS} | layouts.markets()
    named = {reading.implied_settings.get("name", ""): reading.format for reading in readings}
    found = {name: f"{name} ({kind})" for name, kind in named.items() if name in markets}
    if len(found) > 1:
        raise Refusal(
            f"These files are of different markets: {listed(found.values())}. Import each into a case of its own."
        )
    _require_one_currency(readings, held)
    own = _pairs(held.table("market")).get("name")
    if found and own in markets and own not in found:
        raise Refusal(
            f"This case's market is {own}, but these files are of {listed(found.values())}. Import them into a new "
            "case. If they do belong here, first change the name in the case's market table."
        )


def _require_one_currency(readings: Sequence[Reading], held: ExistingCase) -> None:
    """A layout that serves many markets names none, but its pounds must not pass for euros."""
    found = {
        each.implied_settings["currency"]: each.sheet.place
        for each in readings
        if isinstance(each, PlainTable)
        and each.sheet.choices.title
        and each.implied_settings.keys() & {"name", "currency"} == {"currency"}
    }
    if found and (own := _pairs(held.table("market")).get("currency")):
        found.setdefault(own.upper().replace("€", "EUR").replace("£", "GBP"), "the case")
    if len(found) > 1:
        raise Refusal(
            f"Nothing is converted, and {listed(f'{place} is in {code}' for code, place in found.items())}. "
            "Import each currency into a case of its own, or correct the currency in the case's market table."
        )


def settle_market(
    parts: list[Rows], implied: Mapping[str, str], held: ExistingCase, report: ImportDiagnostics
) -> tuple[pd.DataFrame, Settings]:
    """The batch's market table, and the case's settings with it. Refuses at once: a wrong zone spoils all else."""
    errors_before = report.count
    before = _pairs(held.table("market"))
    parts = [
        replace(part, frame=part.frame.assign(value=[before.get(key, "") for key in part.frame["key"]]))
        if "value" in part.origins[0].lacks
        else part
        for part in parts
        if len(part.frame)
    ]
    rows = _checked(Rows.joined(parts), report) if parts else None
    given = _pairs(rows.frame) if rows else {}
    given |= {key: value for key, value in implied.items() if not (before | given).get(key)}
    after = before | given
    was, zone = before.get("timezone") or Settings.timezone, after.get("timezone") or Settings.timezone
    if held.has_times and zone != was:
        cause = (
            f"would change the case's timezone from {was}, in which its times were read. Start a new case, and "
            "import the timezone first or together with the other files."
        )
        if rows and _pairs(rows.frame).get("timezone") == given["timezone"]:
            rows.refuse(report, rows.frame["key"] == "timezone", "value", cause)
        else:
            report.error(f"The operator's reports are in {zone}, which {cause}")
    if report.count > errors_before:
        report.refuse_if_errors()
    try:
        return _table(given), Settings.from_table(_table(after))
    except Refusal as refusal:
        if rows:
            limits = rows.frame["key"].isin(["price_cap", "price_floor"])
            rows.refuse(report, limits, "value", f"cannot be taken. {refusal}")
        report.refuse_if_errors()
        raise


def with_settings(market: pd.DataFrame, settings: Mapping[str, str]) -> pd.DataFrame:
    """The batch's market table, with these wherever it is silent."""
    return _table({**settings, **_pairs(market)})


def _checked(rows: Rows, report: ImportDiagnostics) -> Rows:
    keys = [_KEYS.get(squashed(key), key) for key in rows.frame["key"]]
    rows = replace(rows, frame=rows.frame.assign(key=pd.array(keys, dtype="str")))
    meant = ["" if key in KEYS else nearest(key, KEYS) or _LOOKALIKES.get(squashed(key), "") for key in keys]
    rows.refuse(
        report,
        [bool(key) for key in meant],
        "key",
        lambda row: f"is not a setting, but it is close to {meant[row]}. Correct it, or delete the row.",
    )
    if unknown := [key for key in dict.fromkeys(keys) if key not in KEYS]:
        report.note(f"The market table's {listed(unknown)} will be kept but not used: no setting has that name.")
    per_kwh = (rows.frame["key"] == "currency") & rows.frame["value"].str.contains("kwh", case=False)
    rows.refuse(report, per_kwh, "value", "is not a currency. Give prices per MWh, and the currency alone.")
    causes = {}
    for row, (key, value) in enumerate(zip(keys, rows.frame["value"], strict=True)):
        try:
            if key in KEYS and value:
                parse_setting(key, value)
        except Refusal as refusal:
            causes[row] = str(refusal).removeprefix(f"{value!r} ")
    rows.refuse_each(report, "value", causes)
    return without_duplicates(rows, report)


def _pairs(market: pd.DataFrame) -> dict[str, str]:
    return dict(zip(market["key"], market["value"], strict=True))


def _table(pairs: dict[str, str]) -> pd.DataFrame:
    return TABLES["market"].canonical({"key": sorted(pairs), "value": [pairs[key] for key in sorted(pairs)]})
