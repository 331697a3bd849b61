"""From recognised files to the checked tables of one batch."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import TABLES, Tables
from engine.progress import Progress, portion
from storage.readers.answers import Answers
from storage.readers.checks import check_tables
from storage.readers.duplicates import without_duplicates, without_second_hand
from storage.readers.held import Held
from storage.readers.market import settle_market
from storage.readers.remarks import remark_on
from storage.readers.report import Report
from storage.readers.roster import merged_roster
from storage.readers.rows import Reading, Rows


def assemble(readings: Sequence[Reading], held: Held, report: Report, progress: Progress) -> Tables:
    faults_before = report.count
    market_parts = _read([r for r in readings if r.is_market], Settings(), report, portion(progress, 0.0, 0.0))
    if report.count > faults_before:
        report.refuse_if_faulty()
    implied = {key: value for reading in readings for key, value in reading.implied_settings.items()}
    market, settings = settle_market(market_parts, implied, held, report)
    parts = _read([r for r in readings if not r.is_market], settings, report, portion(progress, 0.0, 0.5))
    # The rows of a faulty file are missing from `parts`, so checks between tables would now blame sound ones.
    report.refuse_if_faulty()

    batch = _by_table(parts, held, settings, report, portion(progress, 0.5, 0.8))
    check_tables(batch, held, report, partial(progress, 0.8, "Checking the tables against each other"))
    report.refuse_if_faulty()
    remark_on(batch, held, settings, report)

    tables = {"market": market} if len(market) else {}
    tables |= {name: rows.frame[rows.table.names] for name, rows in batch.items()}
    if not tables and not any(isinstance(reading, Answers) for reading in readings):
        raise Refusal(" ".join(["There is nothing to import.", *report.notes, "Give a table with at least one row."]))
    _note_default_zone(tables, held, report)
    progress(1.0, "Checked")
    return tables


def _read(readings: Sequence[Reading], settings: Settings, report: Report, progress: Progress) -> list[Rows]:
    parts: list[Rows] = []
    for number, reading in enumerate(readings):
        tick = partial(progress, number / len(readings), f"Reading the {reading.format}")
        tick()
        with report.gathering():
            parts += [part for part in reading.read(settings, report, tick) if len(part.frame)]
    return parts


def _by_table(parts: list[Rows], held: Held, settings: Settings, report: Report, progress: Progress) -> dict[str, Rows]:
    parts = without_second_hand(parts, report)
    if sighted := [part for part in parts if part.sighted]:
        parts = [part for part in parts if not part.sighted]
        declared = {name for part in parts if part.table.name == "resources" for name in part.frame["resource"]}
        parts.append(merged_roster(Rows.joined(sighted), declared, held.table("resources"), report))
    batch = {}
    for number, name in enumerate(TABLES):
        if own := [part for part in parts if part.table.name == name]:
            progress(number / len(TABLES), f"Checking {name}")
            batch[name] = without_duplicates(replace(Rows.joined(own), timezone=settings.timezone), report)
    return batch


def _note_default_zone(tables: Tables, held: Held, report: Report) -> None:
    markets = (tables.get("market", TABLES["market"].canonical()), held.table("market"))
    zoned = any(((market["key"] == "timezone") & (market["value"] != "")).any() for market in markets)
    if not zoned and any("time" in frame and frame["time"].notna().any() for frame in tables.values()):
        report.note(
            "No timezone is set, so times with no offset were read as UTC, and market days are UTC days. If that "
            "is wrong, import these files into a new case together with a market table that sets timezone."
        )
