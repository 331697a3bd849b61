"""A run made again for several values of one parameter, to see how many of its open findings survive.

The log keeps what each value found, since that takes a whole run. Statuses are laid over it when it is read.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from engine import rulebooks
from engine import run as engine_run
from engine.analysis.sweep_values import usual_values
from engine.analysis.tables import ANALYSIS_TABLES
from engine.parameters import RATE
from engine.progress import Progress, no_progress, subrange
from engine.rulebooks import stable_keys
from storage.db.case import Case
from storage.db.consultation.record import SET_APART, in_open_total
from storage.db.runs import Run

_SWEEP = "sweep"


def make(case: Case, run: Run, key: str, values: Sequence[str] = (), progress: Progress = no_progress) -> pd.DataFrame:
    """Make a sweep and log it. With no values, some near the run's own are tried."""
    assert run.rulebook
    own, snapshot, rules = (
        case.consultation(run).findings,
        case.snapshot(run.revision),
        rulebooks.with_new_defaults(run.rulebook),
    )
    cores, admitted = engine_run.Cores(reopen=case.reopening(snapshot)), frozenset(own["lasting"][own["admitted"]])
    values = values or (usual_values(rules.parameters[key]) if key in rules.parameters else [""])
    tried = {each.parameters[key].text: each for each in (rules.changed({key: value}) for value in values)}
    for changed in tried.values() if key == RATE else ():
        changed.require_rate(case.settings(run.revision).money)
    found = []
    for number, (text, changed) in enumerate(tried.items()):
        step = _saying(subrange(progress, number / len(tried), (number + 1) / len(tried)), f"{key} = {text}")
        request = replace(run.request, rulebook=changed, admitted=admitted)
        findings = engine_run.run(snapshot, request, step, cores=cores)["findings"]
        findings = findings.assign(lasting=stable_keys(findings, run.stage)).fillna({"cost_to_load": 0.0})
        counted = findings[findings["reliable"] | findings["lasting"].isin(admitted)]
        found.append(
            {
                "value": float(text) if type(changed.parameters[key].value) in (int, float) else text,
                "findings": counted[["lasting", "episode", "cost_to_load"]].to_dict("list"),
            }
        )
    detail = {"run": run.id, "parameter": key, "found": found}
    case.log(_SWEEP, detail)
    return _table(detail, own)


def latest(case: Case, run: Run) -> pd.DataFrame:
    """The latest sweep of each parameter, the last made last."""
    details: dict[str, dict[str, Any]] = {}
    for detail in case.logged(_SWEEP):
        if detail["run"] == run.id:
            details.pop(detail["parameter"], None)
            details[detail["parameter"]] = detail
    own = case.consultation(run).findings
    return pd.concat(
        [ANALYSIS_TABLES[_SWEEP].frame(), *(_table(each, own) for each in details.values())], ignore_index=True
    )


def _table(detail: dict[str, Any], own: pd.DataFrame) -> pd.DataFrame:
    """`own` are the run's findings. Offerlens 0.2 logged only the table's `rows`."""
    rows = []
    for each in detail.get("found", []):
        findings = pd.DataFrame(each["findings"])
        findings = findings[~findings["lasting"].isin(own["lasting"][own["status"].isin(SET_APART)])]
        surviving = int(findings["lasting"].isin(own["lasting"][in_open_total(own)]).sum())
        rows.append(
            {
                "parameter": detail["parameter"],
                "value": each["value"],
                "findings": len(findings),
                "surviving": surviving,
                "appeared": len(findings) - surviving,
                "episodes": findings["episode"].nunique(),
                "cost_to_load": findings["cost_to_load"].sum(),
            }
        )
    return ANALYSIS_TABLES[_SWEEP].frame(detail.get("rows", pd.DataFrame(rows)))


def _saying(progress: Progress, doing: str) -> Progress:
    return lambda done, _: progress(done, doing)
