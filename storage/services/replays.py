"""Preparing a replay: finding or drafting its strategy, and putting its outcome into words."""

from pathlib import Path
from typing import Any

from engine.currency import Currency
from engine.errors import Refusal
from engine.formatting import counted
from engine.progress import Progress, no_progress
from engine.replay import drafts
from engine.replay.drafts import Draft
from engine.replay.history import Period
from engine.replay.run import side_by_side
from engine.replay.strategy import Strategy
from engine.run import RunRequest
from storage.db.case import Case
from storage.services import strategy_files


def find(case: Case, name_or_file: str | Path) -> Strategy:
    """A file if there is one of that name, or else a strategy that the case holds."""
    path, stored = Path(name_or_file), case.strategies()
    if str(name_or_file) in stored and not path.is_file():
        return stored[str(name_or_file)]
    if not path.exists() and path.suffix.lower() != ".toml":
        held = f", or one of: {', '.join(stored)}" if stored else ""
        raise Refusal(f"There is no file or stored strategy {str(name_or_file)!r}. Give a TOML file{held}.")
    return strategy_files.read(path)


def request(strategy: Strategy, against: Strategy | None, period: Period) -> RunRequest:
    return RunRequest(None, period.first, period.last, period.stage, strategies=side_by_side(strategy, against))


def named_request(case: Case, strategy: str, against: str | None, period: Period) -> RunRequest:
    return request(find(case, strategy), None if against is None else find(case, against), period)


def draft(
    path: Path,
    resource: str,
    infer: bool,
    period: Period,
    location: str | None = None,
    progress: Progress = no_progress,
) -> Draft:
    """A strategy from a resource's real offers, or inferred from its output. The case is not changed."""
    with Case.open(path) as case:
        if infer:
            return drafts.inferred(case.inputs(), resource, period, location, progress)
        return drafts.from_offers(case.inputs(), resource, period, location)


def write_draft(
    path: Path,
    resource: str,
    infer: bool,
    period: Period,
    location: str | None,
    out: Path,
    force: bool,
    progress: Progress = no_progress,
) -> list[str]:
    """Write a `draft` as a strategy file, and return the notes and warnings."""
    made = draft(path, resource, infer, period, location, progress)
    return [*made.notes, *strategy_files.export(path, made.strategy, out, force)]


def outcome_in_words(summary: dict[str, Any], currency: Currency) -> list[str]:
    def earnings(name: str, prefix: str) -> str:
        credit, cmsc, profit = (
            currency.amount(summary[prefix + key]) for key in ("credit", "cmsc", "operating_profit")
        )
        return f"{name}: credits of {credit} and CMSC of {cmsc}, for an operating profit of {profit}."

    replayed = f"{counted(summary['intervals'], 'interval')} replayed at {summary['location']}"
    message = [f"{replayed}, with {summary['energy_mwh']:,.1f} MWh dispatched.", earnings(summary["strategy"], "")]
    return [*message, earnings(summary["against"], "against_")] if "against" in summary else message
