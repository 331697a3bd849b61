"""Finding a stored run from which a new one can take most of its results."""

from dataclasses import dataclass

import pandas as pd
from sqlite_utils import Database

from engine import VERSION, side_by_side
from engine.market.inputs import Inputs
from engine.market.tables import TABLES
from engine.results import Result
from engine.run import Request
from engine.run.again import reusable_after
from engine.run.request import settled
from engine.run.walk import history_shown_from
from storage import log, runs
from storage.snapshot import Snapshot


@dataclass(frozen=True)
class Earlier:
    run: int
    request: Request
    """With its period and stage settled."""
    result: Result
    changed: dict[str, pd.DataFrame]
    """By table, the rows that have gone or come since."""


def find(db: Database, now: Snapshot, request: Request) -> Earlier | None:
    """The latest run of the same request by the same versions, if only participants' own tables have changed.

    Where nothing has, to run again is to ask for a check, and nothing is reused.
    """
    if not (own := reusable_after(request)):
        return None
    inputs = Inputs(now)
    request = settled(inputs, request)
    same = request, VERSION, runs.library_versions()
    for run in reversed(runs.listed(db)):
        if (run.request, run.engine_version, run.libraries) != same:
            continue
        then = Snapshot(db, run.revision)
        changed = [name for name in TABLES if then.parts[name] != now.parts[name]]
        if not changed or not set(changed) <= set(own):
            return None
        if history_shown_from(Inputs(then), request) != history_shown_from(inputs, request):
            return None
        result = runs.stored(db, run.id)
        summary = result["summary"]
        if side_by_side.SUMMARY_KEY in set(summary["key"]) or runs.result_digests(result) != _logged(db, run.id):
            return None
        result.tables["summary"] = summary[~summary["key"].isin(runs.FACTS)].reset_index(drop=True)
        return Earlier(run.id, request, result, {name: pd.concat(now.since(then, name)) for name in changed})
    return None


def _logged(db: Database, run: int) -> object:
    """The digests of its results when they were stored. Figures altered since must not pass into a new run."""
    return next((detail["results"] for detail in log.details(db, "run") if detail["run"] == run), None)
