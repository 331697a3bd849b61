"""The resources that operators' reports show, merged with those that the case knows."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.time_axis import DAY
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.rows import Rows

_Row = dict[Any, Any]
_FILLED = ["fuel", "technology", "min_run_hours", "min_down_hours", "intermediate_after_hours", "cold_after_hours"]
_OWNER = ["resource", "valid_from", "participant"]


def merged_roster(
    sighted: Rows, declared: set[str], held: pd.DataFrame, kept: KeptTables, report: ImportDiagnostics
) -> Rows:
    """A row for each sighted resource and owner. A held row only has its limits widened, and empty cells filled in.

    `sighted` has a row for each resource and hour, with the day in `valid_from`. The import's own tables name the
    owners of the `declared` resources.
    """
    hours = sighted.frame.assign(limited=sighted.frame["energy_limited"] == "true")
    limits = hours.groupby("resource").agg({"capacity_mw": "max", "min_mw": "min", "limited": "any"}).to_dict("index")
    facts = hours[_FILLED].replace("", None).groupby(hours["resource"]).first().to_dict("index")
    hours = hours.assign(owned=hours["participant"] != hours["resource"])
    days = hours.sort_values(["valid_from", "owned", "participant"]).drop_duplicates(_OWNER[:2], keep="last")
    earlier = _by_resource(kept.before("owners"))
    _keep_owners(days[days["owned"]], kept)
    known, seen = _by_resource(held.sort_values("valid_from")), _by_resource(days)
    roster: list[_Row] = []
    sold, named = [], []
    for resource, sightings in seen.items():
        rows = known.get(resource) or [sightings[0] | {"valid_from": ""}]
        owned = [sighting for sighting in sightings if sighting["owned"]]
        reported = {sighting["participant"] for sighting in (*owned, *earlier.get(resource, ()))}
        # The owners that later reports showed return on their days.
        later = [each for each in earlier.get(resource, ()) if owned and each["valid_from"] > owned[0]["valid_from"]]
        shown = {sighting["valid_from"]: sighting for sighting in (*later, *owned) if resource not in declared}
        if shown and all(map(_is_ownerless, rows)):
            rows = [row | {"participant": owned[0]["participant"]} for row in rows]
        sold += [f"{resource} on {day}" for day in sorted(shown) if _follow(rows, shown[day], reported)]
        if owned and len(reported) > 1 and not all(_is_reported(row, reported) for row in rows):
            named.append(resource)
        source = {name: sightings[0][name] for name in ("origin", "line", "piece")}
        for row in rows:
            ended = "" < row["valid_to"] < (sightings[0]["valid_from"] or date.max.isoformat())
            # That hydro is energy-limited is only assumed, so it does not overrule the case.
            widest = limits[resource] | ({"limited": False} if sightings[0]["fuel"] else {})
            given = {name: fact for name, fact in facts[resource].items() if pd.notna(fact)}
            filled = {name: fact for name, fact in given.items() if row[name] == "" or pd.isna(row[name])}
            roster.append((row if ended else _widened(row, widest) | filled) | source)
    new = [rows[0] for name, rows in seen.items() if name not in known]
    _note_assumptions(new, declared, report)
    if sold:
        report.note(
            f"Some assets have a new participant from the day on which a report first shows it: {listed(sold)}."
        )
    if named:
        report.note(f"The reports show a change of hands for {listed(named)}; the participant you gave was kept.")
    frame = pd.DataFrame(roster, columns=sighted.frame.columns).astype(sighted.frame.dtypes.to_dict())
    return replace(sighted, frame=frame, sighted=False)


def _keep_owners(days: pd.DataFrame, kept: KeptTables) -> None:
    """The first and last day of each spell under one participant, so that reports may come in any order."""
    if len(days):
        every = pd.concat([kept.before("owners"), days[_OWNER]]).drop_duplicates(_OWNER[:2], keep="last")
        every = every.sort_values(_OWNER, ignore_index=True)
        owners = every.groupby("resource")["participant"]
        kept.keep(
            "owners", every[(owners.shift() != every["participant"]) | (owners.shift(-1) != every["participant"])]
        )


def _note_assumptions(new: list[_Row], declared: set[str], report: ImportDiagnostics) -> None:
    if ownerless := sum(_is_ownerless(row) and row["resource"] not in declared for row in new):
        report.note(
            f"No owner is given for {counted(ownerless, 'resource')}, so each was made a participant of its own, with "
            "the most MW that it shows as its capacity. Portfolios are therefore too small, and so are market shares, "
            "pivotal supply and gains. Import a list with the columns resource and participant."
        )
    if hydro := sum(row["energy_limited"] == "true" and row["fuel"] != "" for row in new):
        report.note(f"Hydro is taken to be energy_limited ({counted(hydro, 'resource')}), and gets the water tests.")


def _is_ownerless(row: _Row) -> bool:
    return bool(row["participant"] == row["resource"])


def _by_resource(frame: pd.DataFrame) -> dict[str, list[_Row]]:
    rows: dict[str, list[_Row]] = {}
    for row in frame.to_dict("records"):
        rows.setdefault(row["resource"], []).append(row)
    return rows


def _is_reported(row: _Row, reported: set[str]) -> bool:
    """A number is a masked participant. Any other name that no report gave this resource is the analyst's."""
    return bool(row["participant"].isdigit()) or row["participant"] in reported


def _follow(rows: list[_Row], sighting: _Row, reported: set[str]) -> bool:
    """Makes one resource's rows, in order of validity, agree with one day's report. True if it changed hands."""
    day, owner = sighting["valid_from"], sighting["participant"]
    begun = [row for row in rows if row["valid_from"] <= day]
    valid = [row for row in begun if not "" < row["valid_to"] < day]
    # Outside the dates that the analyst gave a resource, it stays out of the market.
    if not valid or not _is_reported(valid[-1], reported) or valid[-1]["participant"] == owner:
        return False
    before = valid[-1]
    row = before | {"participant": owner, "parent": "", "valid_from": day}
    if before["valid_from"] == day:
        before.update(row)
        return True
    if before["valid_to"]:
        before["valid_to"] = (date.fromisoformat(day) - DAY).isoformat()
    rows.insert(len(begun), row)
    return True


def _widened(row: _Row, limits: _Row) -> _Row:
    return row | {
        "capacity_mw": max(row["capacity_mw"], limits["capacity_mw"]),
        "min_mw": np.fmin(row["min_mw"], limits["min_mw"]),
        "energy_limited": "true" if limits["limited"] else row["energy_limited"],
    }
