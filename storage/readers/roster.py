"""The resources that operators' reports show, merged with those that the case knows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from storage.readers.report import Report, listed
from storage.readers.rows import Rows

_Row = dict[Any, Any]


def merged_roster(sighted: Rows, declared: set[str], held: pd.DataFrame, report: Report) -> Rows:
    """A row for each sighted resource and owner. Of a held row, only the limits change, and they only widen.

    `sighted` has a row for each resource and hour, with the day in `valid_from`. `declared` resources are left out.
    """
    hours = sighted.frame[~sighted.frame["resource"].isin(declared)]
    hours = hours.assign(limited=hours["energy_limited"] == "true")
    limits = hours.groupby("resource").agg({"capacity_mw": "max", "min_mw": "min", "limited": "any"}).to_dict("index")
    days = hours.sort_values(["valid_from", "participant"]).drop_duplicates(["resource", "valid_from"], keep="last")
    known, seen = _by_resource(held.sort_values("valid_from")), _by_resource(days)
    roster: list[_Row] = []
    sold, named = [], []
    for resource, sightings in seen.items():
        rows = known.get(resource) or [sightings[0] | {"valid_from": ""}]
        for sighting in sightings:
            if _follow(rows, sighting):
                sold.append(f"{resource} on {sighting['valid_from']}")
        if len({sighting["participant"] for sighting in sightings}) > 1 and not all(map(_is_masked, rows)):
            named.append(resource)
        source = {name: sightings[0][name] for name in ("origin", "line", "piece")}
        current = [row for row in rows if not "" < row["valid_to"] < sightings[0]["valid_from"]]
        roster += [_widened(row, limits[resource]) | source for row in current]
    if sold:
        report.note(
            f"Some assets have a new participant from the day on which a report first shows it: {listed(sold)}. If "
            "the case already held later reports, import those again so that the later owner returns."
        )
    if named:
        report.note(f"The reports show a change of hands for {listed(named)}; the participant you gave was kept.")
    frame = pd.DataFrame(roster, columns=sighted.frame.columns).astype(sighted.frame.dtypes.to_dict())
    return replace(sighted, frame=frame, sighted=False)


def _by_resource(frame: pd.DataFrame) -> dict[str, list[_Row]]:
    rows: dict[str, list[_Row]] = {}
    for row in frame.to_dict("records"):
        rows.setdefault(row["resource"], []).append(row)
    return rows


def _is_masked(row: _Row) -> bool:
    """Reports give participants numbers. Any other name is the analyst's."""
    return bool(row["participant"].isdigit())


def _follow(rows: list[_Row], sighting: _Row) -> bool:
    """Makes one resource's rows, in order of validity, agree with one day's report. True if it changed hands."""
    day, owner = sighting["valid_from"], sighting["participant"]
    place = sum(row["valid_from"] <= day for row in rows) - 1
    before = rows[max(place, 0)]
    sold = _is_masked(before) and before["participant"] != owner
    covered = place >= 0 and not "" < before["valid_to"] < day
    if covered and not sold:
        return False
    row = before | {"valid_from": day, "valid_to": before["valid_to"] if covered else ""}
    if sold:
        row |= {"participant": owner, "parent": ""}
    if covered and before["valid_from"] == day:
        rows[place] = row
        return sold
    if covered and before["valid_to"]:
        before["valid_to"] = str(np.datetime64(day) - np.timedelta64(1, "D"))
    rows.insert(place + 1, row)
    return sold


def _widened(row: _Row, limits: _Row) -> _Row:
    return row | {
        "capacity_mw": max(row["capacity_mw"], limits["capacity_mw"]),
        "min_mw": np.fmin(row["min_mw"], limits["min_mw"]),
        "energy_limited": "true" if limits["limited"] else row["energy_limited"],
    }
