"""The public Python interface. These functions and `Refusal` keep working from release to release."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from os import PathLike, fspath
from pathlib import Path

import pandas as pd

from engine.errors import Refusal
from engine.progress import no_progress
from engine.replay.history import Period
from engine.run import RunRequest
from storage import exports
from storage.db.case import Case
from storage.exports import market_report
from storage.readers.mapping import mapping_file as mappings
from storage.services import consultation_commands, importing, proxy_costs, replays, rulebook_files, running, tables
from storage.services.consultation.actions import Amendment
from storage.text import labels

__all__ = [
    "Refusal",
    "apply_proxy_costs",
    "consult",
    "dispatch",
    "export",
    "import_files",
    "name_run",
    "read_table",
    "replay",
    "report",
    "run",
    "write_strategy",
]

_Path = str | PathLike[str]
_Day = str | date | None


def import_files(case: _Path, *paths: _Path, mapping: _Path | None = None) -> list[str]:
    """Import files or folders, all or nothing, and return the notes. The case is created if it is missing."""
    choices = mappings.load(Path(mapping) if mapping else None)
    return importing.import_files(Path(case), [Path(path) for path in paths], mapping=choices).notes


def apply_proxy_costs(case: _Path, fuels: Mapping[str, str], *, exchange_rate: float | None = None) -> list[str]:
    """Give proxy costs to the units that have no cost, and return the notes. A price is as `2 to 4 USD/MMBtu`."""
    return proxy_costs.apply(Path(case), proxy_costs.parsed(fuels), exchange_rate).notes


def dispatch(
    case: _Path,
    *,
    first: _Day = None,
    last: _Day = None,
    stage: str | None = None,
    commit: bool | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    cores: int | None = None,
    calibrate: bool = False,
    name: str = "",
) -> int:
    """Clear the market as offered, and return the run's number. Both days are included."""
    request = RunRequest(None, _day(first), _day(last), stage, calibrate=calibrate).committing(commit, gap, time_limit)
    with Case.open(Path(case)) as opened:
        return running.execute(opened, request, cores=cores, name=name).id


def run(
    case: _Path,
    rulebook: _Path,
    *,
    first: _Day = None,
    last: _Day = None,
    stage: str | None = None,
    parameters: Mapping[str, object] | None = None,
    cores: int | None = None,
    afresh: bool = False,
    calibrate: bool = False,
    name: str = "",
) -> int:
    """Apply a rulebook, given by name or as a file, and return the run's number."""
    rules = rulebook_files.load(Path(rulebook), parameters)
    request = RunRequest(rules, _day(first), _day(last), stage, calibrate=calibrate)
    with Case.open(Path(case)) as opened:
        return running.execute(opened, request, cores=cores, from_scratch=afresh, name=name).id


def name_run(case: _Path, name: str, *, run: int | None = None) -> None:
    """Give a run a name, or with an empty one take its name away."""
    with Case.open(Path(case)) as opened:
        running.rename(opened, run, name)


def consult(
    case: _Path,
    episode: int,
    *,
    run: int | None = None,
    status: str | None = None,
    reply_by: _Day = None,
    note: str | None = None,
    assign: str | None = None,
    sign_off: str | None = None,
) -> None:
    """Add to an episode's record, all or nothing. An empty `reply_by`, `assign` or `sign_off` takes that back."""
    notes = () if note is None else (note,)
    amendment = Amendment(status, reply_by is not None, _day(reply_by or None), notes, assign=assign, sign_off=sign_off)
    with Case.open(Path(case)) as opened:
        consultation_commands.consult(opened, run, episode, amendment, None, False)


def replay(
    case: _Path,
    strategy: _Path,
    *,
    against: _Path | None = None,
    first: _Day = None,
    last: _Day = None,
    stage: str | None = None,
) -> int:
    """Replay a strategy, given as a file or by its name in the case, and return the run's number."""
    with Case.open(Path(case)) as opened:
        other, period = None if against is None else fspath(against), Period(_day(first), _day(last), stage)
        return running.execute(opened, replays.named_request(opened, fspath(strategy), other, period)).id


def write_strategy(
    case: _Path,
    resource: str,
    out: _Path,
    *,
    infer: bool = False,
    location: str | None = None,
    first: _Day = None,
    last: _Day = None,
    stage: str | None = None,
    force: bool = False,
) -> list[str]:
    """Write a resource's real offers, or the offer inferred from its output, as a strategy. Returns the notes."""
    period = Period(_day(first), _day(last), stage)
    return replays.write_draft(Path(case), resource, infer, period, location, Path(out), force)


def read_table(
    case: _Path,
    table: str,
    *,
    run: int | None = None,
    time: str | datetime | None = None,
    facility: str | None = None,
    reference: str | None = None,
    against: str | datetime | None = None,
    location: str | None = None,
    participant: str | None = None,
) -> pd.DataFrame:
    """What `offerlens show` prints, with numbers as floats and times in the market's zone."""
    with Case.open(Path(case)) as opened:
        found = tables.find(opened, table, run, time, no_progress, facility, reference, against, location, participant)
        return labels.with_zones(pd.concat(found.pieces, ignore_index=True), table, found.timezone)


def export(
    case: _Path,
    out: _Path,
    *,
    run: int | None = None,
    table: str | None = None,
    participant: str | None = None,
    episodes: Iterable[int] | None = None,
    anonymise: bool = False,
    ranges: bool = True,
    workings: bool = False,
    force: bool = False,
) -> list[str]:
    """Write a workbook or one table as CSV, by the extension of `out`, and return the warnings."""
    chosen = () if episodes is None else tuple(map(int, episodes))
    if episodes is not None and not chosen:
        raise Refusal("No episode was chosen. Choose some, or leave `episodes` out for all that are open.")
    audience = exports.Audience(participant, anonymise, ranges, episodes=chosen, workings=workings)
    return exports.export(Path(case), Path(out), run, table, audience=audience, force=force)


def report(
    case: _Path,
    out: _Path,
    *,
    first: _Day = None,
    last: _Day = None,
    stage: str | None = None,
    anonymise: bool = False,
    force: bool = False,
) -> list[str]:
    """Write the market report as a workbook, by default for the latest whole month, and return the warnings."""
    return market_report.write(
        Path(case), Path(out), (_day(first), _day(last)), stage=stage, anonymise=anonymise, force=force
    )


def _day(day: _Day) -> date | None:
    if isinstance(day, datetime):
        return day.date()
    try:
        return date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise Refusal(f"{day!r} is not a day. Write it as 2025-06-24.") from None
