"""Finding a stored run that has already answered a request."""

from sqlite_utils import Database

from engine import VERSION, rulebooks
from engine.analysis import compare_rulebooks
from engine.market.inputs import Inputs
from engine.results.tables import Result
from engine.run import RunRequest
from engine.run.request import with_defaults
from storage.db import audit_log, runs
from storage.db.snapshot import Snapshot


def identical(db: Database, now: Snapshot, request: RunRequest) -> tuple[int, Result] | None:
    """The latest run of this rulebook's request, on the same inputs and by the same versions, with its results."""
    # A package's code can change while its version stays the same, as it does under its author's hands.
    if not request.rulebook or rulebooks.package_of(request.rulebook.base):
        return None
    if not (alike := [run for run in runs.list_runs(db) if run.rulebook == request.rulebook]):
        return None
    same = with_defaults(Inputs(now), request), VERSION, runs.library_versions(request.rulebook)
    logged = {detail["run"]: detail["results"] for detail in audit_log.details(db, "run")}
    for run in reversed(alike):
        if (run.request, run.engine_version, run.libraries) != same or Snapshot(db, run.revision).parts != now.parts:
            continue
        result = runs.stored(db, run.id)
        summary = result["summary"]
        # Neither altered figures nor a comparison with other rulebooks may pass into a new run.
        if runs.result_digests(result) == logged.get(run.id) and compare_rulebooks.SUMMARY_KEY not in set(
            summary["key"]
        ):
            result.tables["summary"] = summary[~summary["key"].isin(runs.FACTS)].reset_index(drop=True)
            return run.id, result
    return None
