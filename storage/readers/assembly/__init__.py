"""From recognised files to the checked tables of one batch."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import TABLES, Tables
from engine.progress import Progress, portion
from storage.readers.answers import Answers
from storage.readers.assembly.blocks import added_up
from storage.readers.assembly.checks import after_import, check_tables
from storage.readers.assembly.duplicates import without_duplicates, without_second_hand
from storage.readers.assembly.market import require_one_market, settle_market
from storage.readers.assembly.names import with_one_spelling
from storage.readers.assembly.new_resources import added_resources
from storage.readers.assembly.remarks import remark_on
from storage.readers.assembly.roster import merged_roster
from storage.readers.held import Held
from storage.readers.mapping import NO_MAPPING, Mapping
from storage.readers.report import Report
from storage.readers.rows import Reading, Rows


def assemble(
    readings: Sequence[Reading], held: Held, report: Report, progress: Progress, mapping: Mapping = NO_MAPPING
) -> Tables:
    require_one_market(readings, held)
    faults_before = report.count
    market_parts = _read([r for r in readings if r.is_market], Settings(), report, portion(progress, 0.0, 0.0))
    if report.count > faults_before:
        report.refuse_if_faulty()
    implied = {key: value for reading in readings for key, value in reading.implied_settings.items()}
    if mapping.general.timezone and not held.has_times:
        implied["timezone"] = mapping.general.timezone
    market, settings = settle_market(market_parts, implied, held, report)
    parts = _read([r for r in readings if not r.is_market], settings, report, portion(progress, 0.0, 0.5))
    zoneless = _is_zoneless(parts, market, held)
    if zoneless and not held.has_times and (mapping.cautious or any(e.choices.timezone for e in mapping.entries)):
        report.fault(
            "The market's time zone is not set. Choose it: it fixes the market's days, and cannot change later."
        )
        report.ask("", "timezone")
    # The rows of a faulty file are missing from `parts`, so checks between tables would now blame sound ones.
    report.refuse_if_faulty()

    if not mapping.exact_names:
        parts = with_one_spelling(parts, held, report)
    batch = _by_table(parts, held, settings, report, portion(progress, 0.5, 0.8))
    if mapping.new_resources and (
        added := added_resources(batch, after_import("resources", batch, held), mapping.new_resources, report)
    ):
        listed = [batch["resources"]] if "resources" in batch else []
        batch["resources"] = without_duplicates(Rows.joined([*listed, added]), report)
    check_tables(batch, held, report, partial(progress, 0.8, "Checking the tables against each other"))
    report.refuse_if_faulty()
    remark_on(batch, held, settings, report)

    tables = {"market": market} if len(market) else {}
    tables |= {name: rows.frame[rows.table.names] for name, rows in batch.items()}
    if not tables and not any(isinstance(reading, Answers) for reading in readings):
        raise Refusal(" ".join(["There is nothing to import.", *report.notes, "Give a table with at least one row."]))
    if zoneless and not mapping.general.timezone:
        report.note(
            "No timezone is set, so times with no offset were read as UTC, and market days are UTC days. If that "
            "is wrong, import these files into a new case with --set timezone=ZONE, or with a market table."
        )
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
    batch: dict[str, Rows] = {}
    for number, name in enumerate(TABLES):
        if own := [part for part in parts if part.table.name == name]:
            progress(number / len(TABLES), f"Checking {name}")
            own = [
                added_up(p, after_import("resources", batch, held), report) if p.origins[0].blocks else p for p in own
            ]
            batch[name] = without_duplicates(replace(Rows.joined(own), timezone=settings.timezone), report)
    return batch


def _is_zoneless(parts: list[Rows], market: pd.DataFrame, held: Held) -> bool:
    """There are times, and nothing names the market's zone."""
    zoned = any(((each["key"] == "timezone") & (each["value"] != "")).any() for each in (market, held.table("market")))
    return not zoned and any(part.table.timed and part.frame["time"].notna().any() for part in parts)
