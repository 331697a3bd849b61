"""Finding a stored run that has already answered a request."""

from sqlite_utils import Database

from engine import VERSION, side_by_side
from engine.market.inputs import Inputs
from engine.results import Result
from engine.run import Request
from engine.run.request import settled
from storage import log, runs
from storage.snapshot import Snapshot


def identical(db: Database, now: Snapshot, request: Request) -> tuple[int, Result] | None:
    """The latest run of this rulebook's request, on the same inputs and by the same versions, with its results."""
    if not request.rulebook:
        return None
    same = settled(Inputs(now), request), VERSION, runs.library_versions()
    logged = {detail["run"]: detail["results"] for detail in log.details(db, "run")}
    for run in reversed(runs.listed(db)):
        if (run.request, run.engine_version, run.libraries) != same or Snapshot(db, run.revision).parts != now.parts:
            continue
        result = runs.stored(db, run.id)
        summary = result["summary"]
        # Neither altered figures nor a comparison with other rulebooks may pass into a new run.
        if runs.result_digests(result) == logged.get(run.id) and side_by_side.SUMMARY_KEY not in set(summary["key"]):
            result.tables["summary"] = summary[~summary["key"].isin(runs.FACTS)].reset_index(drop=True)
            return run.id, result
    return None
