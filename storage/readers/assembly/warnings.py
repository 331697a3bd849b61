"""Notes on data that are allowed, but may not be what the analyst expects."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.fuels import FOSSIL, HYDRO, UNKNOWN, fuel_class, quoted_as
from engine.market.inputs import Inputs
from engine.market.settings import Settings
from engine.market.source import MemorySource
from engine.market.tables import CHARGE, Tables
from engine.market.time_axis import HOUR, local_time
from storage.db.group_keys import among, ranks, repeats, series_columns, span_of, without_submission
from storage.readers.assembly.checks import after_import
from storage.readers.assembly.stray_times import stray_spans
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows
from storage.readers.values.durations import LENGTHS

_ROUNDING = 1e-6


def remark_on(batch: Mapping[str, Rows], held: ExistingCase, settings: Settings, report: ImportDiagnostics) -> None:
    resources = after_import("resources", batch, held)
    if "resources" in batch:
        _on_classes(batch["resources"].frame, report)
    if "offers" in batch:
        _on_offers(batch["offers"], resources, settings, report)
    if "costs" in batch or "resources" in batch:
        _on_fuels(after_import("costs", batch, held), resources, after_import("fuel_prices", batch, held), report)
    if "demand" in batch:
        _on_zones(batch["demand"].frame, report)
    for name in ("demand", "prices"):
        if name in batch:
            _on_gaps(batch[name], settings, report)
    timed = [rows for rows in batch.values() if rows.table.timed]
    _on_strays(timed, held, report)
    for rows in timed:
        _on_overruled(rows, held, report)
    if short := {rows.table.name: rows.frame for rows in timed if (rows.frame["minutes"] < 60).any()}:
        _on_step(short, held, settings, report)


def _on_strays(tables: list[Rows], held: ExistingCase, report: ImportDiagnostics) -> None:
    around = np.arange(held.span[0], held.span[1] + 1, HOUR) if held.span else np.zeros(0)
    for start, end in stray_spans(np.concatenate([around, *(rows.frame["time"].unique() for rows in tables)])):
        for rows in tables:
            if len(own := np.flatnonzero(rows.frame["time"].between(start, end, "left"))):
                others = f", as {'is' if len(own) == 2 else 'are'} {len(own) - 1:,} more" if len(own) > 1 else ""
                report.note(
                    f"{rows.where(own[0])} is dated {rows.shown(own[0], 'time')}, far from all the case's other times"
                    f"{others}. If the year is mistyped, correct the file, import it again and drop the missing rows."
                )


def _on_step(tables: Tables, held: ExistingCase, settings: Settings, report: ImportDiagnostics) -> None:
    step, stated = Inputs(MemorySource(tables)).interval_minutes(), settings.interval_minutes
    if stated and stated > step:
        report.note(
            f"These files change every {step} minutes, but the market's interval_minutes is {stated}, so finer demand "
            "and availability are averaged. Offers never are. Clear that setting to use the step of the data."
        )
    elif not stated and step < 60:
        before = Inputs(held.case).interval_minutes() if held.case else 60
        if (after := math.gcd(step, before)) < before:
            report.note(f"Real time will clear every {after} minutes, the finest step of its data.")


def _on_overruled(rows: Rows, held: ExistingCase, report: ImportDiagnostics) -> None:
    """A row gives way to one that names its stage, and to a shorter one. It may have been meant to correct them."""
    table, frame = rows.table, rows.frame
    if not held.case or not held.case.holds(table.name):
        return
    keys = held.case.keys(table.name, *span_of(frame["time"].to_numpy()))
    same = [name for name in without_submission(table) if name != "minutes"]
    staying = keys[~among(keys, frame, table.key)]
    if any(among(staying[staying["minutes"] < each], frame[frame["minutes"] == each], same).any() for each in LENGTHS):
        report.note(
            f"The case has shorter rows of {table.name} for some of these times, and those still count. To replace "
            "them, give rows of their length, with a minutes column."
        )
    if "stage" in table.key:
        same = [name for name in without_submission(table) if name not in ("stage", "lead_hours")]
        if stages := sorted(set(keys["stage"][among(keys, frame[frame["stage"] == ""], same)]) - {""}):
            report.note(
                f"Rows of {table.name} that name no stage do not replace those that the case has for "
                f"{listed(stages)}, and hold only for the other stages. To replace those, give the stage."
            )


def _on_classes(resources: pd.DataFrame, report: ImportDiagnostics) -> None:
    """A fuel that is misjudged would put a plant under the wrong tests, so the analyst is shown the judgement."""
    units = resources[(resources["kind"] == "generator") & (resources["energy_limited"] != "true")]
    units = units.drop_duplicates(["resource", "fuel"])
    classes = units["fuel"].map(fuel_class)

    def fuels(kind: str) -> str:
        counts = units["fuel"][classes == kind].value_counts().sort_index()
        return listed((f"{fuel or 'none given'} ({counted(count, 'unit')})" for fuel, count in counts.items()), 40)

    if fossil := fuels(FOSSIL):
        report.note(f"These fuels are treated as fossil: {fossil}.")
    if unknown := fuels(UNKNOWN):
        report.note(
            f"These fuels are not known to be fossil, nuclear, hydro, wind, solar or storage: {unknown}. Such units "
            "are tested as fossil ones are. If one is of those kinds, say so in the fuel column of resources."
        )
    if hydro := listed(units["resource"][classes == HYDRO].unique()):
        report.note(f"Hydro units not marked energy_limited get no water tests: {hydro}.")


def _on_offers(offers: Rows, resources: pd.DataFrame, settings: Settings, report: ImportDiagnostics) -> None:
    frame = offers.frame
    codes, names = pd.factorize(frame["resource"])
    capacity = resources.groupby("resource")["capacity_mw"].max().reindex(names).to_numpy()[codes]
    above = frame["mw"].to_numpy() > capacity + _ROUNDING
    above &= (frame["product"] != CHARGE).to_numpy()
    if above.any():
        report.note(
            f"Offers go above capacity for {listed(names[np.unique(codes[above])])} (for example "
            f"{offers.where(int(above.argmax()))}). The dispatch clips them."
        )
    outside = (frame["mw"] > 0) & ~frame["price"].between(settings.price_floor, settings.price_cap)
    if outside.any():
        report.note(
            f"Offer prices lie outside the floor of {settings.price_floor:g} and the cap of {settings.price_cap:g} in "
            f"{counted(int(outside.sum()), 'row')} (for example {offers.where(int(outside.argmax()))}). They are "
            "taken as offered, and the clearing price is held within the floor and the cap."
        )


def _on_fuels(
    costs: pd.DataFrame, resources: pd.DataFrame, fuel_prices: pd.DataFrame, report: ImportDiagnostics
) -> None:
    burning = resources[resources["resource"].isin(costs["resource"][costs["b"].notna()])]
    quoted = set(fuel_prices["fuel"])
    priced = [fuel for fuel in burning["fuel"].unique() if quoted_as(fuel, quoted)]
    unpriced = burning[~burning["fuel"].isin(priced)].drop_duplicates("resource")
    if len(unpriced):
        names = (
            f"{name} ({fuel or 'no fuel'})" for name, fuel in zip(unpriced["resource"], unpriced["fuel"], strict=True)
        )
        report.note(
            f"There is no fuel price for {listed(names)}, so heat-rate costs cannot be priced. Add fuel_prices."
        )


def _on_zones(demand: pd.DataFrame, report: ImportDiagnostics) -> None:
    whole = demand["zone"] == ""
    if demand["time"][whole].isin(demand["time"][~whole]).any():
        report.note("Demand has both zonal rows and rows with no zone. Those with no zone are taken as the total.")


def _on_gaps(rows: Rows, settings: Settings, report: ImportDiagnostics) -> None:
    frame = rows.frame
    series = ranks(frame, series_columns(rows.table))
    order = np.argsort(series, kind="stable")
    series, start = series[order], frame["time"].to_numpy()[order]
    reached = pd.Series(start + 60 * frame["minutes"].to_numpy()[order]).groupby(series).cummax().shift().to_numpy()
    gaps = np.flatnonzero(repeats(series) & (start > reached))
    if len(gaps):
        hours = (start[gaps] - reached[gaps]).sum() / HOUR
        first = local_time(reached[gaps].min(), settings.timezone)
        report.note(
            f"The {rows.table.name} table has {counted(len(gaps), 'gap')}, of {hours:,.6g} h in all over its series. "
            f"The first starts at {first:%Y-%m-%d %H:%M}."
        )
