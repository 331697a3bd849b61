"""Several rulebooks on one case: who is flagged under which, and the test on which they disagree."""

from collections.abc import Sequence

import pandas as pd

from engine import run as engine_run
from engine.analysis.disagreement import deciding_tests
from engine.arrays import ragged
from engine.errors import Refusal
from engine.market.source import Source
from engine.market.time_axis import HOUR
from engine.parameters import Kind, Rulebook
from engine.progress import Progress, subrange
from engine.results.tables import RESULTS, TRIGGERED, Result
from engine.results.trace import Trace
from engine.run import RunRequest
from engine.run.parallel import ONE_CORE, Cores

TABLES = ("comparison", "comparison_summary")
"""These rest on all the runs that were made together, and each of those runs holds them."""

SUMMARY_KEY = "compared_with"

_CASE = ["time", "hours", "participant"]
_NEVER_TESTED = "No test of this rulebook applies to what was flagged"
_NO_FINDING = "Every test that was applied triggered, but under this rulebook that makes no finding for this time"


def run_all(
    source: Source, requests: Sequence[RunRequest], progress: Progress, cores: Cores = ONE_CORE
) -> list[Result]:
    names = [request.rulebook.name if request.rulebook else "dispatch" for request in requests]
    if twice := {name for name in names if names.count(name) > 1}:
        raise Refusal(f"Two of the rulebooks are named {twice.pop()}. Give each file a name of its own.")
    if len(requests) == 1:
        return [engine_run.run(source, requests[0], progress, None, cores)]
    traces, results = [Trace() for _ in requests], []
    for index, (name, request, trace) in enumerate(zip(names, requests, traces, strict=True)):
        share = subrange(progress, index / len(names), (index + 1) / len(names))
        results.append(engine_run.run(source, request, _named(share, name), trace))

    every = pd.concat([result["findings"][[*_CASE, "kind", "resources"]] for result in results])
    cases = every.groupby(_CASE, as_index=False).agg(kinds=("kind", _listed), resources=("resources", _listed))
    books = [request.rulebook for request in requests if request.rulebook]
    kinds = {name: kind for rules in books for name, kind in rules.kinds.items()}
    parts = [
        _under(cases, result["findings"], trace, rules, kinds).assign(rulebook=rules.name)
        for rules, result, trace in zip(books, results, traces, strict=True)
    ]
    rows = RESULTS["comparison"].frame(pd.concat(parts).sort_values(_CASE, kind="stable"))
    summary = _summary({name: result["findings"] for name, result in zip(names, results, strict=True)})
    for name, result in zip(names, results, strict=True):
        result.tables.update(zip(TABLES, (rows, summary), strict=True))
        result["summary"].loc[len(result["summary"])] = [
            SUMMARY_KEY,
            "; ".join(other for other in names if other != name),
        ]
    return results


def _named(progress: Progress, name: str) -> Progress:
    return lambda done, doing: progress(done, f"{name}: {doing}")


def _listed(names: "pd.Series[str]") -> str:
    return "; ".join(sorted(set(names)))


def _by_hour(spans: pd.DataFrame) -> pd.DataFrame:
    """A row for each hour of each span, under the span's own index."""
    span, offset = ragged(spans["hours"].to_numpy(dtype=int))
    return spans.iloc[span].assign(time=spans["time"].to_numpy()[span] + HOUR * offset).drop(columns="hours")


def _under(
    cases: pd.DataFrame, findings: pd.DataFrame, trace: Trace, rules: Rulebook, kinds: dict[str, Kind]
) -> pd.DataFrame:
    """What one rulebook concluded about each participant's hour or day that any rulebook flagged."""
    hours = _by_hour(cases).reset_index(names="case")
    found = hours.merge(_by_hour(findings[[*_CASE, "kind", "reliable"]])).groupby("case")
    flagged = found.agg(kinds=("kind", _listed), reliable=("reliable", "any"))

    hours = hours[~hours["case"].isin(flagged.index)]
    deciding = deciding_tests(hours.merge(trace.of(hours[["time", "participant"]].drop_duplicates())), rules, kinds)
    deciding["reason"] = deciding["reason"].mask(deciding["outcome"] == TRIGGERED, _NO_FINDING)

    rows = cases[_CASE].join(flagged).join(deciding).assign(flagged=cases.index.isin(flagged.index))
    return rows.assign(reason=rows["reason"].mask(~rows["flagged"] & rows["test"].isna(), _NEVER_TESTED))


def _summary(findings: dict[str, pd.DataFrame]) -> pd.DataFrame:
    participants = sorted({name for rows in findings.values() for name in rows["participant"]})
    table = []
    for participant in participants:
        for rulebook, rows in findings.items():
            own = rows[rows["participant"] == participant]
            reliable = own[own["reliable"]]
            hours = _by_hour(reliable[_CASE])["time"].nunique()
            table.append(
                (participant, rulebook, len(reliable), hours, reliable["cost_to_load"].sum(), len(own) - len(reliable))
            )
    return RESULTS["comparison_summary"].frame(pd.DataFrame(table, columns=list(RESULTS["comparison_summary"].columns)))
