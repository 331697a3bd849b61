"""The tables that say how the market did over any period. They need no rulebook, and no stored run."""

from collections.abc import Callable, Iterable
from datetime import datetime

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.spans import Span
from engine.market.tables import REAL_TIME
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.run import RunRequest
from storage.db.case import Case
from storage.db.runs import Run
from storage.services import causes, competitive_benchmark, participants, price_formation
from storage.services.cleared import Cleared
from storage.services.overview import overview, periods
from storage.services.running import inputs_changed
from storage.services.times import span_of

_OVER_A_PERIOD: dict[str, Callable[[Cleared, float, float, Progress], pd.DataFrame | Iterable[pd.DataFrame]]] = {
    "price_setters": price_formation.setters,
    "price_setter_shares": price_formation.setter_shares,
    "output_by_fuel": lambda cleared, start, end, _: price_formation.output_by_fuel(cleared, start, end),
}
_WITH_NOTES = {name: each.table for each in (competitive_benchmark, participants) for name in each.TABLES}
OF_CAUSES = ("price_causes", "price_cause_units")
NAMES = (*_OVER_A_PERIOD, *_WITH_NOTES, *OF_CAUSES, "overview")

_BEHIND = "This rests on the inputs of run {}, which have changed since. Run again to use the latest."
_Time = str | datetime | None


def find(
    case: Case, table: str, number: int | None, time: _Time, against: _Time, location: str, progress: Progress
) -> tuple[Iterable[pd.DataFrame], str, list[str]]:
    """The rows, their time zone and the notes. They are of the run named, or else of the latest that cleared the
    time. With no such run, the latest inputs are cleared in memory."""
    clearings = [run for run in case.runs() if not run.strategies]
    run = case.run(number) if number is not None else clearings[-1] if clearings else None
    inputs = case.inputs(run.revision if run else None)
    timezone, span = inputs.settings.timezone, _span(time, inputs, run)
    if number is None and span:
        first, last = spans.days_of(span, timezone)
        run = next((run for run in reversed(clearings) if run.first <= first and last <= run.last), None)
    if table == "overview":
        days = spans.days_of(span, timezone) if span else periods.latest(inputs if number else case.inputs())
        seen = overview(case, *days, progress, Cleared.of(case, run) if run and number else None)
        return [seen.table], timezone, [*filter(None, (seen.headline, seen.unscreened, *seen.unknown.values()))]
    behind = [_BEHIND.format(run.id)] if run and inputs_changed(case, run) else []
    if table in OF_CAUSES:
        found = _causes(case, run, time, against, location, progress)
        notes = [found.sentence, *found.notes, *behind]
        return [found.rows if table == OF_CAUSES[0] else found.units], timezone, notes
    (since, until), (start, end) = spans.days_of(span, timezone) if span else (None, None), span or (-np.inf, np.inf)
    cleared = Cleared.of(case, run) if run else Cleared.covering(case, since, until, progress)
    if table in _WITH_NOTES:
        rows, notes = _WITH_NOTES[table](table, cleared, start, end, progress)
    else:
        rows, notes = _OVER_A_PERIOD[table](cleared, start, end, progress), []
    pieces = [rows] if isinstance(rows, pd.DataFrame) else rows
    if location:
        pieces = (_at(piece, location, table) for piece in pieces)
    return pieces, timezone, [*notes, *behind]


def _span(time: _Time, inputs: Inputs, run: Run | None, as_interval: bool = False) -> Span | None:
    step = 60 * inputs.interval_minutes(run.stage if run else REAL_TIME)
    return None if time is None else span_of(time, inputs.settings.timezone, step, as_interval)


def _at(rows: pd.DataFrame, location: str, table: str) -> pd.DataFrame:
    if "location" not in rows:
        raise Refusal(f"{table} does not go by location. Leave the location out.")
    return rows[rows["location"] == location]


def _causes(
    case: Case, run: Run | None, time: _Time, against: _Time, location: str, progress: Progress
) -> causes.Explained:
    cleared = Cleared.of(case, run) if run else None
    inputs = cleared.inputs if cleared else case.inputs()
    # Beside an interval, a time on the hour is that hour's first interval.
    short = any(span and span[1] - span[0] < HOUR for span in (_span(each, inputs, run) for each in (time, against)))
    span, other = (_span(each, inputs, run, short) for each in (time, against))
    if not span:
        raise Refusal("Say which price to explain, with a time such as 2025-06-24T15:00, 2025-06-24 or 2025-06.")
    if cleared:
        return causes.of_run(cleared, span, other, location, progress)
    return causes.causes(inputs, RunRequest(), span, other, location, progress)
