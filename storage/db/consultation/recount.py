"""The cost to load shared out again once findings have been admitted. A run's stored tables never change.

The new shares are worked out when the admission is made, and kept in the log, so that they read the same ever after.
"""

from collections.abc import Callable

import pandas as pd
from sqlite_utils import Database

from engine import VERSION
from engine import run as engine_run
from engine.market.source import Source
from engine.results.tables import RESULTS
from storage.db import audit_log, runs
from storage.db.consultation.numbering import Numbering
from storage.db.runs import Run

RECOUNT = "recount"


def _admitted(findings: pd.DataFrame) -> list[str]:
    return sorted(findings["lasting"][findings["admitted"]])


def _logged(db: Database, run: Run, admitted: list[str]) -> pd.DataFrame | None:
    for detail in audit_log.details(db, RECOUNT):
        if (detail["run"], detail["admitted"]) == (run.id, admitted):
            return RESULTS["overcharges"].frame(detail["overcharges"])
    return None


def _stored(db: Database, run: Run, findings: pd.DataFrame) -> pd.DataFrame:
    rows = next(runs.rows(db, run.id, "overcharges"))
    return rows.assign(counted=rows["counted"] | rows["key"].isin(findings["key"][findings["admitted"]]))


def overcharges(db: Database, run: Run, findings: pd.DataFrame) -> pd.DataFrame:
    """The run's overcharges after admissions. `findings` are as `Numbering` gives them.

    A run of another version is not worked out again. Its admitted findings keep what they add to the others' cost.
    """
    rows, anew = _stored(db, run, findings), _logged(db, run, _admitted(findings))
    if anew is None:
        return rows
    rows = pd.concat([rows[~rows["time"].isin(anew["time"])], anew])
    return rows.sort_values(["time", "participant"], kind="stable", ignore_index=True)


def bring_up_to_date(db: Database, source_at: Callable[[int], Source]) -> None:
    """Recount each run in which an admitted finding shares an hour with another. One alone needs no recount."""
    numbering = Numbering(db)
    if not numbering.admissions():
        return
    for run in runs.list_runs(db):
        if not run.rulebook or run.engine_version != VERSION:
            continue
        findings = numbering.findings(run.id)
        rows, admitted = _stored(db, run, findings), _admitted(findings)
        shared = rows["key"].isin(findings["key"][findings["admitted"]]) & rows.duplicated("time", keep=False)
        if shared.any() and _logged(db, run, admitted) is None:
            anew = engine_run.overcharges(
                source_at(run.revision), run.request, frozenset(admitted), rows["time"][shared]
            )
            columns = anew.astype(object).where(anew.notna(), None).to_dict("list")
            audit_log.append(db, RECOUNT, {"run": run.id, "admitted": admitted, "overcharges": columns})
