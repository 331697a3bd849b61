"""From recognised files to the checked tables of one batch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import TABLES, Tables
from engine.progress import Progress, subrange
from storage.db.batch import Batch
from storage.db.group_keys import among
from storage.readers.answers import Answers
from storage.readers.assembly.absent_columns import completed, only_whole
from storage.readers.assembly.blocks import added_up
from storage.readers.assembly.checks import after_import, check_tables
from storage.readers.assembly.duplicates import without_second_hand
from storage.readers.assembly.lengths import with_lengths
from storage.readers.assembly.market import require_one_market, settle_market, with_settings
from storage.readers.assembly.merge_resources import merged_roster
from storage.readers.assembly.missing_rows import in_words, missing_from, reaches_of, require_unused
from storage.readers.assembly.names import with_one_spelling
from storage.readers.assembly.new_resources import added_resources
from storage.readers.assembly.report_versions import latest_versions
from storage.readers.assembly.warnings import remark_on
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.extracts import Extract, Joined
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.mapping.mapping_file import NO_MAPPING, Mapping
from storage.readers.operators.nyiso_commitment import with_whole_commitments
from storage.readers.rows import Reading, Rows
from storage.readers.tabular.own_format import PlainTable


def assemble(
    readings: Sequence[Reading],
    held: ExistingCase,
    report: ImportDiagnostics,
    progress: Progress,
    mapping: Mapping = NO_MAPPING,
    narrow: Callable[[Rows], Rows | None] = lambda rows: rows,
) -> Batch:
    """`narrow` leaves out the rows that another call will take."""
    require_one_market(readings, held)
    errors_before = report.count
    market_parts = _read([r for r in readings if r.is_market], Settings(), report, subrange(progress, 0.0, 0.0))
    if report.count > errors_before:
        report.refuse_if_errors()
    implied = {key: value for reading in readings for key, value in reading.implied_settings.items()}
    if mapping.general.timezone and not held.has_times:
        implied["timezone"] = mapping.general.timezone
    market, settings = settle_market(market_parts, implied, held, report)
    is_reply = any(isinstance(reading, Answers) for reading in readings)
    extracts = [reading for reading in readings if isinstance(reading, Extract)]
    if extracts and (is_reply or (held.case and not held.correctable)):
        raise Refusal(f"{extracts[0].place} is an operator's file, and no part of a reply. Import it by itself.")
    streaming = subrange(progress, 0.1, 1.0)
    progress = subrange(progress, 0.0, 0.1) if extracts else progress
    read = _read([r for r in readings if not r.is_market], settings, report, subrange(progress, 0.0, 0.5))
    read = with_lengths(read, held, settings, report)
    read, joined = list(filter(None, map(narrow, read))), Joined()
    if extracts and not report.count:
        joined = extracts[0].join(extracts, held, read, report)
        read += joined.rows
        market = with_settings(market, joined.settings)
    kept = KeptTables(held, "Reported")
    read, outdated = latest_versions(with_whole_commitments(read, kept), held, kept)
    parts, emptied = [part for part in read if len(part.frame)], [part for part in read if part.frame.empty]
    zoneless = _is_zoneless(parts, market, held)
    if zoneless and not held.has_times and (mapping.cautious or any(e.choices.timezone for e in mapping.entries)):
        report.error(
            "The market's time zone is not set. Choose it: it fixes the market's days, and cannot change later."
        )
        report.ask("", "timezone")
    # The rows of a file with errors are missing from `parts`, so checks between tables would now blame others.
    report.refuse_if_errors()

    if not mapping.exact_names:
        parts = with_one_spelling(parts, held, report)
    missing = _missing([*parts, *emptied], held, settings) if held.correctable and not is_reply else {}
    dropped = missing if mapping.missing_rows == "drop" else {}
    missing_notes = [in_words(TABLES[name], keys, settings.timezone) for name, keys in missing.items()]

    batch = _by_table(parts, held, kept, settings, mapping, report, subrange(progress, 0.5, 0.8))
    batch, held = _without(dropped, batch, held)
    require_unused(dropped, batch, held, report)
    check_tables(batch, held, report, partial(progress, 0.8, "Checking the tables against each other"))
    # A file that lacks more rows than it has is most likely a patch, which should not stop the window's import.
    in_doubt = any(name not in batch or len(keys) <= len(batch[name].frame) for name, keys in missing.items())
    # After an error, a row that should have gone may be what the new one clashes with.
    if missing_notes and (report.count or (mapping.cautious and in_doubt)) and not mapping.missing_rows:
        report.ask("", "missing_rows", *["drop"] * bool(report.count))
        report.errors(len(missing_notes), missing_notes)
    report.refuse_if_errors()
    if missing_notes and not dropped:
        how = "File ▸ Import with a Mapping" if mapping.cautious else "--set missing_rows=drop"
        missing_notes.append(f"Those rows are kept. To drop them, import the files with {how}.")
    report.notes += missing_notes
    remark_on(batch, held, settings, report)

    tables = {"market": market} if len(market) else {}
    tables |= {name: rows.frame[rows.table.names] for name, rows in batch.items()}
    if not (tables or dropped or is_reply or extracts or outdated):
        raise Refusal(" ".join(["There is nothing to import.", *report.notes, "Give a table with at least one row."]))
    if zoneless and not mapping.general.timezone:
        report.note(
            "No timezone is set, so times with no offset were read as UTC, and market days are UTC days. If that "
            "is wrong, import these files into a new case with --set timezone=ZONE, or with a market table."
        )
    progress(1.0, "Checked")
    reaches = {name: reaches_of([part for part in parts if part.table.name == name], name in dropped) for name in batch}
    stream = joined.stream(after_import("resources", batch, held), streaming)
    return Batch(
        tables, [], report.notes, None, reaches, dropped, missing_notes, joined.kept | kept.changed, stream, outdated
    )


def _read(readings: Sequence[Reading], settings: Settings, report: ImportDiagnostics, progress: Progress) -> list[Rows]:
    parts: list[Rows] = []
    for number, reading in enumerate(readings):
        tick = partial(progress, number / len(readings), f"Reading the {reading.format}")
        tick()
        with report.gathering():
            # Of an operator's report, a table with no rows is only a column that was left empty.
            keep_empty = isinstance(reading, PlainTable)
            parts += [part for part in reading.read(settings, report, tick) if keep_empty or len(part.frame)]
    return parts


def _missing(parts: list[Rows], held: ExistingCase, settings: Settings) -> Tables:
    found = {
        name: missing_from(own, held.case, settings.timezone)
        for name in TABLES
        if held.case and held.case.holds(name) and (own := [part for part in parts if part.table.name == name])
    }
    return {name: keys for name, keys in found.items() if len(keys)}


def _without(dropped: Tables, batch: dict[str, Rows], held: ExistingCase) -> tuple[dict[str, Rows], ExistingCase]:
    """A dropped row may have lent its cells to a new one, but it is neither amended nor checked against."""
    batch, tables = dict(batch), dict(held.tables)
    for name, keys in dropped.items():
        if name in tables:
            tables[name] = tables[name][~among(tables[name], keys, TABLES[name].key)]
        if name in batch and not TABLES[name].curve:
            batch[name] = batch[name].take(np.flatnonzero(~among(batch[name].frame, keys, TABLES[name].key)))
    return {name: rows for name, rows in batch.items() if len(rows.frame)}, replace(held, tables=tables)


def _by_table(
    parts: list[Rows],
    held: ExistingCase,
    kept: KeptTables,
    settings: Settings,
    mapping: Mapping,
    report: ImportDiagnostics,
    progress: Progress,
) -> dict[str, Rows]:
    parts = without_second_hand(parts, report)
    derived, parts = [part for part in parts if part.derived], [part for part in parts if not part.derived]
    lists = [part for part in parts if part.table.name == "resources" and not part.sighted]
    inferred = [part for part in derived if part.table.name == "resources"]
    if sighted := [part for part in parts if part.sighted]:
        owned = {
            name for part in lists if "participant" not in part.origins[0].lacks for name in part.frame["resource"]
        }
        inferred.append(merged_roster(Rows.joined(sighted), owned, held.table("resources"), kept, report))
    batch = {"resources": completed(lists, inferred, held, settings.timezone, report)} if lists or inferred else {}
    for number, name in enumerate(TABLES):
        own, defaults = ([part for part in each if part.table.name == name] for each in (parts, derived))
        if name != "resources" and (own or defaults):
            progress(number / len(TABLES), f"Checking {name}")
            own = [
                added_up(p, after_import("resources", batch, held), report) if p.origins[0].blocks else p for p in own
            ]
            batch[name] = completed(own, defaults, held, settings.timezone, report)
    if mapping.new_resources and (
        added := added_resources(batch, after_import("resources", batch, held), mapping.new_resources, report)
    ):
        batch["resources"] = completed(lists, [*inferred, added], held, settings.timezone, report)
    errors_before = report.count
    batch = {name: only_whole(rows, held, bool(mapping.unmatched_rows), report) for name, rows in batch.items()}
    if report.count > errors_before:
        report.refuse_if_errors()
    return batch


def _is_zoneless(parts: list[Rows], market: pd.DataFrame, held: ExistingCase) -> bool:
    """There are times, and nothing names the market's zone."""
    zoned = any(((each["key"] == "timezone") & (each["value"] != "")).any() for each in (market, held.table("market")))
    return not zoned and any(part.table.timed and part.frame["time"].notna().any() for part in parts)
