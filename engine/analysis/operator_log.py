"""A run against the operator's log of mitigation, by hour and resource, and the test at which the two part."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.disagreement import deciding_tests
from engine.analysis.tables import ANALYSIS_TABLES
from engine.formatting import is_among
from engine.market.resources import Resources
from engine.market.time_axis import HOUR, day_of, hour_of
from engine.parameters import CONDUCT, IMPACT, PROFIT, WATER, Rulebook
from engine.results.tables import NOT_TRIGGERED, TRIGGERED, UNTESTABLE

BOTH, OPERATOR_ONLY, RULEBOOK_ONLY, UNKNOWN = AGREEMENTS = ("both", "operator_only", "rulebook_only", "unknown")
PARTING = ["test", "from_mw", "to_mw", "value", "threshold", "outcome", "reason", "clause"]
"""The columns that come from the test at which the two part."""
_CELL = ["time", "resource"]
_UNCOVERED = "The log has no row for this day, so what the operator did is not known."
_HELD = "It has no finding in this hour: a mitigation that began earlier is still in force."
_NEVER_TESTED = "No test of this rulebook applies to it in this hour."
_NOT_IN_FORCE = "Every test that was applied triggered, but under this rulebook that does not act on it in this hour."


def _joined(names: "pd.Series[str]") -> str:
    return "; ".join(sorted(set(names) - {""}))


def _each_resource(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A row for each of the `resources` that a row lists."""
    cells = [(cell, name) for cell in set(rows["resources"]) for name in names if is_among(name, cell)]
    return rows.merge(pd.DataFrame(cells, columns=["resources", "resource"], dtype="str"))


def days_of(times: "pd.Series[float]", timezone: str) -> "pd.Series[Any]":
    return times.map({time: day_of(time, timezone) for time in times.unique()}).astype(object)


def by_hour(log: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """The hours in any part of which the operator mitigated a resource: time, resource and operator_kind."""
    done = log[log["mitigated"] == "true"]
    hours = done["time"].map({time: float(hour_of(time, timezone)) for time in done["time"].unique()}).astype(float)
    return done.assign(time=hours).groupby(_CELL, as_index=False).agg(operator_kind=("kind", _joined))


def compared(
    logged: pd.DataFrame,
    covered: set[date],
    findings: pd.DataFrame,
    mitigation_hours: pd.DataFrame,
    resources: pd.DataFrame,
    timezone: str,
) -> pd.DataFrame:
    """A row for each resource's hour in which either acted. `logged` is from `by_hour`, and `covered` the log's days.

    A run that mitigated nothing, as some rulebooks never do, acts wherever it has an hour's finding.
    """
    names = sorted(set(resources["resource"]))
    named = _each_resource(findings.loc[findings["hours"] == 1, ["time", "resources", "kind"]], names)
    found = named.groupby(_CELL, as_index=False).agg(rulebook_kind=("kind", _joined))
    if len(mitigation_hours):
        found = _each_resource(mitigation_hours[["time", "resources"]], names)[_CELL].merge(found, "left")
    rows = logged.merge(found, "outer", _CELL, indicator="side").sort_values(_CELL, ignore_index=True)
    days = days_of(rows["time"], timezone)
    sides = [rows["side"] == "both", rows["side"] == "left_only", days.isin(covered)]
    agreement = np.select(sides, [BOTH, OPERATOR_ONLY, RULEBOOK_ONLY], UNKNOWN)
    held = {day: Resources.on(day, resources) for day in set(days)}
    owners = {day: dict(zip(each.names, each.portfolio, strict=True)) for day, each in held.items()}
    return ANALYSIS_TABLES["operator_comparison"].frame(
        rows.drop(columns="side")
        .fillna("")
        .assign(
            participant=[owners[day].get(name, "") for day, name in zip(days, rows["resource"], strict=True)],
            agreement=agreement,
            reason=np.where(agreement == UNKNOWN, _UNCOVERED, ""),
        )
    )


def bearing_on(row: Any, tests: pd.DataFrame, rules: Rulebook) -> pd.DataFrame:
    """Of a day's tests, those of one row's resource and its owner in its hour, in the rulebook's order."""
    order = [name for name, test in rules.tests.items() if test.subject != WATER]
    daily = [name for name in order if rules.tests[name].period == "day"]
    own = (tests["resource"] == row["resource"]) | (
        (tests["resource"] == "") & tests["participant"].isin([row["participant"], ""])
    )
    when = tests["time"].between(row["time"], row["time"] + HOUR, "left") | tests["test"].isin(daily)
    found: pd.DataFrame = tests[own & when & tests["test"].isin(order)]
    # Its owner's tests of impact say nothing of a unit whose own conduct did not lead to them.
    failed = found["test"][found["test"].isin(rules.tests_of(CONDUCT)) & (found["outcome"] == TRIGGERED)]
    later = {name: set(rules.tests[name].kinds) for name in rules.tests_of(IMPACT, PROFIT)}
    leads = [set(rules.tests[name].kinds) for name in set(failed)]
    unreached = [name for name, to in later.items() if not any(to & each or not (to and each) for each in leads)]
    found = found[~found["test"].isin(unreached)]
    return found.sort_values("test", key=lambda names: names.map(order.index), kind="stable")


def _as_kinds(operators: str, rules: Rulebook) -> list[str]:
    """Those of the operator's words that are the rulebook's kinds too, as SU/NL is su_nl."""
    known = {re.sub(r"[\W_]", "", kind): kind for test in rules.tests.values() for kind in test.kinds}
    words = (re.sub(r"[\W_]", "", word.lower()) for word in operators.split("; "))
    return [known[word] for word in words if word in known]


def _behind(tests: pd.DataFrame, kinds: list[str], rules: Rulebook) -> pd.DataFrame:
    return tests[tests["test"].isin([name for kind in kinds for name in rules.tests_behind(kind)])]


def _where_it_stopped(row: Any, tests: pd.DataFrame, rules: Rulebook) -> dict[str, Any]:
    if kinds := _as_kinds(row["operator_kind"], rules):
        tests = _behind(tests, kinds, rules)
    if tests.empty:
        return {"reason": _NEVER_TESTED}
    # Of several bands or intervals, the one that came nearest to triggering.
    nearness = (tests["value"] - tests["threshold"]).fillna(-np.inf)
    cases = tests.assign(case=0, kinds="; ".join(kinds), resources=row["resource"], checks=nearness)
    deciding = cases.merge(deciding_tests(cases, rules, rules.kinds)).sort_values("checks")
    found = dict(deciding[PARTING].iloc[-1])
    untested = tests[(tests["test"] == found["test"]) & (tests["outcome"] == UNTESTABLE)]
    if found["outcome"] == NOT_TRIGGERED and len(untested):
        # The bands that passed do not clear one that could not be tested.
        return dict(untested[PARTING].iloc[0])
    return found | {"reason": _NOT_IN_FORCE} if found["outcome"] == TRIGGERED else found


def _narrowest(row: Any, tests: pd.DataFrame, rules: Rulebook) -> dict[str, Any]:
    """The operator's own figures are not known, so the likeliest place to part is the test that triggered by least."""
    if not row["rulebook_kind"]:
        return {"reason": _HELD}
    tests = _behind(tests[tests["outcome"] == TRIGGERED], row["rulebook_kind"].split("; "), rules)
    if tests.empty:
        return {}
    margin = ((tests["value"] - tests["threshold"]).abs() / tests["threshold"].abs()).fillna(np.inf)
    # A test stands for as long as its widest band does.
    widest = tests.assign(margin=margin).sort_values("margin", kind="stable").drop_duplicates("test", keep="last")
    return dict(widest[PARTING].iloc[0])


def with_partings(rows: pd.DataFrame, tests: pd.DataFrame, rules: Rulebook) -> pd.DataFrame:
    """Some `operator_only` or `rulebook_only` rows of one day, with the test at which the two part.

    The first kind needs the day's complete tests. For the second, those that a run stores will do.
    """
    tests, found = tests[tests["resource"].isin(["", *rows["resource"]])], []
    for row in rows.to_dict("records"):
        parting = _where_it_stopped if row["agreement"] == OPERATOR_ONLY else _narrowest
        found.append(row | parting(row, bearing_on(row, tests, rules), rules))
    return ANALYSIS_TABLES["operator_comparison"].frame(pd.DataFrame(found)).set_axis(rows.index)


def by_resource(rows: pd.DataFrame) -> pd.DataFrame:
    """The `operator_agreement` table, with the resources on which the two part most often first."""
    hours = {f"{name}_hours": rows["agreement"] == name for name in AGREEMENTS}
    table = rows.assign(**hours).groupby(["participant", "resource"], as_index=False)[list(hours)].sum()
    apart = table["operator_only_hours"] + table["rulebook_only_hours"]
    known = (table["both_hours"] + apart).astype(float)
    table = table.assign(agreed=100 * table["both_hours"] / known.where(known > 0))
    return ANALYSIS_TABLES["operator_agreement"].frame(table.loc[(-apart).sort_values(kind="stable").index])
