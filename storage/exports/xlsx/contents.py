"""Which tables a run's workbook holds, and in what order."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd

from engine.currency import Currency
from engine.market.time_axis import TimeAxis
from engine.parameters import RATE
from engine.results.tables import BULK, RESULTS
from storage.db.case import Case
from storage.db.consultation.record import in_open_total
from storage.db.runs import Run
from storage.exports import overview
from storage.exports.formulas.terms import Term
from storage.exports.xlsx import replay_sheets
from storage.services import rulebook_files
from storage.text.labels import title_of_test, words

APART = "Explained or dismissed {}"
"""The title of a sheet of episodes or findings."""
_NO_SHEET = ("summary", "notes", "funnel", "reasons")
_LEADING = ("episodes", "findings", "tests")
_ALWAYS = ("comparison_summary", "comparison", "hours")
_CODES = (
    "kind",
    "outcome",
    "status",
    "stage",
    "method",
    "factor",
    "period",
    "basis",
    "standing",
    "sign_off",
    "agreement",
    "by",
)
"""Columns of the program's own codes, which are put into words. All other text is shown as it is."""


@dataclass(frozen=True)
class Listing:
    """A table as the workbook shows it."""

    title: str
    about: str
    rows: pd.DataFrame
    kinds: dict[str, str]
    """As in the result tables. A column that is not named here is text."""
    marked: "pd.Series[bool] | None" = None
    """The rows to shade."""
    headings: dict[str, str] = field(default_factory=dict)
    """For the columns whose names are not simply put into words."""
    form: bool = False
    """To be filled in: it may be empty, and its columns keep their formats below the last row."""
    sortable: bool = True
    """Not so where formulas point into it."""


def listings(case: Case, run: Run, about_the_market: list[Listing], workings: bool) -> list[Listing]:
    """The answers first. The `workings` add every other result table that has rows, but for the bulk ones."""
    if run.strategies:
        inputs = [listing for listing in of_inputs(case, run) if len(listing.rows)]
        return [*(Listing(*sheet) for sheet in replay_sheets.sheets(case, run)), *inputs]
    currency = case.settings(run.revision).money
    rules, parameters = of_rulebook(run, currency)
    sources, *provenance = of_inputs(case, run)
    found = [*about_the_market, *(_result(name, case, run) for name in _ALWAYS), parameters, sources]
    if workings:
        others = [name for name in RESULTS if name not in (*_NO_SHEET, *_LEADING, *_ALWAYS, *BULK)]
        found += [_tests(case, run, currency), rules, *(_result(name, case, run) for name in others), *provenance]
    return [*(_findings(case, run) if run.rulebook else ()), *(listing for listing in found if len(listing.rows))]


def clocks_change(run: Run, timezone: str) -> bool:
    return bool((np.diff(TimeAxis(run.first, run.last, timezone).day_edges) != 24).any())


def worded(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    codes = {name: rows[name].map(words) for name in _CODES if name in rows}
    if "test" in rows:
        codes["test"] = rows["test"].map(lambda test: title_of_test(test, run.rulebook))
    return rows.assign(**codes)


def _result(name: str, case: Case, run: Run) -> Listing:
    rows, kinds = case.result(run, name), RESULTS[name].columns
    if name == "overcharges":
        findings, kinds = case.result(run, "findings"), kinds | {"in_the_open_total": "flag"}
        rows = rows.assign(in_the_open_total=rows["key"].isin(findings["key"][in_open_total(findings)]))
    return Listing(words(name), RESULTS[name].row, worded(rows, run), kinds)


def _findings(case: Case, run: Run) -> list[Listing]:
    """What is outside the open total has sheets of its own, so that no sum of a column takes it in."""
    still_open, apart = [], []
    for name in ("episodes", "findings"):
        kinds = RESULTS[name].columns
        counted, answered, doubted = (
            worded(rows, run).drop(columns=["reliable", "caveat_figures"], errors="ignore")
            for rows in overview.standings(case.result(run, name))
        )
        still_open.append(Listing(words(name), RESULTS[name].row, counted, kinds))
        for title, why, rows in (
            (APART.format(name), "were explained or dismissed; left out of the open total", answered),
            (f"Unreliable {name}", "the evidence does not support; left out of all rankings and totals", doubted),
        ):
            if len(rows):
                apart.append(Listing(title, f"One of the {name} that {why}", rows, kinds))
    return [*still_open, *apart]


def _tests(case: Case, run: Run, currency: Currency) -> Listing:
    rows = case.result(run, "tests").drop(columns=["formula", "figures"])
    units = {name: currency.unit(clause.unit) for name, clause in run.rulebook.tests.items()} if run.rulebook else {}
    rows.insert(list(rows.columns).index("threshold") + 1, "unit", rows["test"].map(units).fillna(""))
    about = "A test that triggered or bears on one that did; Counts has the rest"
    return Listing("Tests", about, worded(rows, run), RESULTS["tests"].columns)


def of_rulebook(run: Run, currency: Currency) -> list[Listing]:
    clauses = run.rulebook.tests if run.rulebook else {}
    rules = pd.DataFrame(
        [(each.title, code, each.clause, each.formula) for code, each in clauses.items()],
        columns=["test", "code", "clause", "triggers_when"],
    )
    rows = rulebook_files.parameters(run.rulebook)
    stored = run.rulebook.parameters.values() if run.rulebook else ()
    values = [each.value if type(each.value) in (int, float) else each.text for each in stored]
    about = "A parameter of the rulebook; shaded if assumed or changed"
    shown = worded(rows, run).assign(value=pd.Series(values, dtype=object))
    if run.rulebook and run.rulebook.rate != 1:
        rate = list(run.rulebook.parameters).index(RATE)
        converted = [
            Term(f"B{row + 2}*$B${rate + 2}", run.rulebook.number(key)) if each.is_money else None
            for row, (key, each) in enumerate(run.rulebook.parameters.items())
        ]
        shown.insert(list(shown.columns).index("unit") + 1, "converted", pd.Series(converted, dtype=object))
    kinds = {"value": "any", "converted": "price"}
    return [
        Listing("Rules", "A test of the rulebook, with its clause and its formula", rules, {}),
        Listing("Parameters", about, shown, kinds, rows["basis"] != "stated", sortable=False),
    ]


def of_inputs(case: Case, run: Run) -> list[Listing]:
    """Only the revisions that the run read: not later ones, nor those that were rolled back."""
    snapshot = case.snapshot(run.revision)
    revisions = case.records("revisions").rename(columns={"id": "revision"})
    revisions = revisions[revisions["revision"].isin(snapshot.lineage)]
    revisions = revisions.assign(added=[datetime.fromisoformat(at).timestamp() for at in revisions["at"]])
    sources = revisions.merge(case.records("sources")).rename(columns={"name": "file", "size": "bytes"})
    parts = pd.DataFrame(
        [(part.revision, name, part.rows, part.sha256) for name, own in snapshot.parts.items() for part in own],
        columns=["revision", "table", "rows", "sha256"],
    )
    kinds = {"revision": "count", "added": "time", "bytes": "count", "rows": "count"}
    return [
        Listing(
            "Sources",
            "A file that was imported, with its SHA-256",
            sources[["file", "format", "bytes", "revision", "added", "sha256"]],
            kinds,
        ),
        Listing(
            "Inputs",
            "The rows that an import or an edit added to a table, with their SHA-256",
            revisions.merge(parts)[["revision", "added", "description", "table", "rows", "sha256"]],
            kinds,
        ),
        Listing(
            "Import notes",
            "Something that an import assumed, derived or left out",
            revisions[["revision"]].merge(case.records("import_notes")),
            kinds,
        ),
    ]
