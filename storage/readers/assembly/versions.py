"""Rows of a file that lacks some columns, laid over the dated versions of a resource, a cost or a contract."""

from dataclasses import replace
from datetime import date
from operator import itemgetter
from typing import Any

import pandas as pd

from engine.formatting import listed
from engine.market.time_axis import DAY
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import HELD, Rows

_Row = dict[Any, Any]
_SOURCE = ("origin", "line", "piece")
_FLAT, _CURVE = ("marginal_cost",), ("a", "b", "c")


def over_versions(rows: Rows, before: pd.DataFrame, report: ImportDiagnostics) -> Rows:
    """Each version that the rows touch, whole. Both frames are in order of `valid_from`, within each subject."""
    table, origin = rows.table, rows.origins[0]
    subject = itemgetter(*(name for name in table.key if name != "valid_from"))
    histories: dict[Any, list[_Row]] = {}
    for version in before.to_dict("records"):
        histories.setdefault(subject(version), []).append(version | {"origin": HELD, "was": version})
    doubts: dict[str, dict[int, str]] = {}
    for number, row in enumerate(rows.frame.to_dict("records")):
        versions = histories.setdefault(subject(row), [])
        given = {name: row[name] for name in table.names if name not in origin.lacks}
        given = (_other_form_cleared(given) if table.name == "costs" else given) | {name: row[name] for name in _SOURCE}
        if "valid_from" in given:
            _from_its_day(versions, row, given, table.name == "resources", origin.amends)
        elif not versions or (table.name != "resources" and not origin.amends and all(map(_has_both_dates, versions))):
            versions.insert(0, row)
        elif column := _for_all_days(versions, given, rows, report):
            doubts.setdefault(column, {})[number] = (
                f"may be meant for any of the {len(versions)} dated rows of {row['resource']} in {table.name}, which "
                "differ here. Add a column valid_from to say from which day it holds, or which row it corrects."
            )
    for column, causes in doubts.items():
        rows.refuse_each(report, column, causes)
    every = [version for versions in histories.values() for version in versions]
    if "parent" in origin.lacks and "participant" not in origin.lacks:
        _follow_owners(every, report)
    touched = pd.DataFrame([version for version in every if version["origin"] != HELD], columns=rows.frame.columns)
    return replace(
        rows, frame=touched.astype(rows.frame.dtypes.to_dict()).sort_values(list(table.key), ignore_index=True)
    )


def _same(one: Any, other: Any) -> bool:
    return bool(one == other or (pd.isna(one) and pd.isna(other)))


def _has_both_dates(version: _Row) -> bool:
    """A cost for July alone is an exception, to which a cost with no dates is the rule."""
    return bool(version["valid_from"] and version["valid_to"])


def _other_form_cleared(given: _Row) -> _Row:
    """A cost has one form, so to give one is to give up the other."""
    for form, other in (_FLAT, _CURVE), (("b",), _FLAT):
        if any(pd.notna(given.get(name)) for name in form):
            return dict.fromkeys(other, float("nan")) | given
    return given


def _from_its_day(versions: list[_Row], row: _Row, given: _Row, is_resource: bool, amends: bool) -> None:
    """The row corrects the version that starts on its day, or else makes one from the version then in force."""
    day = given["valid_from"]
    begun = [version for version in versions if version["valid_from"] <= day]
    later = versions[len(begun) :]
    if begun and begun[-1]["valid_from"] == day:
        model = dict(begun[-1])
        begun[-1].update(given)
    else:
        valid = [version for version in begun if not "" < version["valid_to"] < day]
        # A plant keeps its fuel through a time out of the market, but a new contract owes nothing to one that ended.
        nearest = [*reversed(begun), *later] if is_resource else []
        model = valid[-1] if valid else nearest[0] | {"valid_to": ""} if nearest else row
        versions.insert(len(begun), model | given)
        if valid and model["valid_to"] and "valid_to" not in given:
            model.update(_source(given), valid_to=(date.fromisoformat(day) - DAY).isoformat())
    if is_resource and amends and "valid_to" not in given:
        # A plant that is sold in July, and was re-rated in September, is still sold in September.
        changed = [
            name for name in given if name not in (*_SOURCE, "valid_from") and not _same(given[name], model[name])
        ]
        for version in later:
            if changed := [name for name in changed if _same(version[name], model[name])]:
                version.update(_source(given) | {name: given[name] for name in changed})


def _for_all_days(versions: list[_Row], given: _Row, rows: Rows, report: ImportDiagnostics) -> str:
    """A row with no date changes what all the versions share. Gives a column in which it leaves a doubt, or ""."""
    for name, value in given.items():
        held = [version.get(name) for version in versions]
        if name in _SOURCE or (all(_same(each, held[0]) for each in held) and (name != "valid_to" or len(held) == 1)):
            for version in versions:
                version[name] = value
            continue
        if any(_same(each, value) for each in held):
            outcome = "The file has one of their values, and all were kept"
        elif rows.origins[0].amends or versions[0]["valid_from"]:
            return str(name)
        else:
            versions[0][name] = value
            outcome = "Only the one with no valid_from was changed"
        report.note(
            f"The dated rows of {given['resource']} in {rows.table.name} differ in {name}. {outcome}. "
            "A column valid_from says which is meant."
        )
    return ""


def _source(row: _Row) -> _Row:
    return {name: row[name] for name in _SOURCE}


def _follow_owners(versions: list[_Row], report: ImportDiagnostics) -> None:
    """A parent is its participant's. Left on a plant that changes hands, it would join two rivals in one portfolio."""
    held = [version["was"] for version in versions if "was" in version]
    parents = {row["participant"]: "" for row in held} | {
        row["participant"]: row["parent"] for row in held if row["parent"]
    }
    heirs: dict[str, list[_Row]] = {}
    for version in versions:
        if "was" in version:
            heirs.setdefault(version["was"]["participant"], []).append(version)
    changed = []
    for seller, own in heirs.items():
        renamed = len({version["participant"] for version in own}) == 1
        stayed = [version for version in own if version["participant"] == seller]
        for version in (version for version in own if version["participant"] != seller and version["parent"]):
            parent = parents.get(version["participant"], version["parent"] if renamed else "")
            if parent != version["parent"]:
                changed.append(f"{version['resource']} ({parent or 'none'})")
                version["parent"] = parent
            if stayed and not any(each["parent"] for each in stayed):
                stayed[0].update(_source(version), parent=parents[seller])
    if changed:
        report.note(f"A resource that changes hands takes its new participant's parent: {listed(changed)}.")
