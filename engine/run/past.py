"""The days before those that are screened, read into a rulebook's history.

Where a screening needs the past of only some resources, their rows alone are read, many windows at a time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.tables import REAL_TIME
from engine.market.time_axis import DAY
from engine.progress import Progress
from engine.run.request import RunRequest, simulator
from engine.screens.base import Screening
from engine.storage_horizon import Days

_RESOURCE_DAYS = 10_000
"""The most that are read at once, where a window has fewer."""


def windows(inputs: Inputs, request: RunRequest, first: date, look_back: int, days: int | None) -> tuple[Days, ...]:
    """Those of the look-back from `first`, less the days that the run passed over. None spans the start of the run,
    since ramps begin there."""

    def since(day: date) -> date:
        return min(day, max(inputs.period[0], day - DAY * look_back)) if inputs.period else day

    opens = min(request.first or first, first)
    before = inputs.windows(since(first), opens - DAY, days, part_of=(since(opens), opens - DAY))
    return *before, *inputs.windows(max(since(first), opens), first - DAY, days, part_of=(opens, first))


def read(
    inputs: Inputs, request: RunRequest, screening: Screening, history: Sequence[Days], progress: Progress
) -> Actuals | None:
    """Gives the last days that were taken in. No unit is committed in history."""
    request, observed, done = replace(request, commit=False), None, 0.0
    history = [days for days in history if days[1] >= screening.first - DAY * screening.look_back]
    for market in _markets(inputs, request, screening, history):
        doing = f"Reading history from {market.clock.first}"
        progress(done, doing)
        observed = Actuals(simulator(market, request, lambda *_, done=done, doing=doing: progress(done, doing)))
        screening.update_history(observed)
        done += len(market.clock.days) / sum((last - first).days + 1 for first, last in history)
    return observed


def _markets(inputs: Inputs, request: RunRequest, screening: Screening, history: Sequence[Days]) -> Iterator[Market]:
    stage = request.stage or REAL_TIME
    for some, joined in _joined(inputs, request, screening, history):
        market = Market(inputs, inputs.time_axis(joined[0][0], joined[-1][1], stage), some, stage)
        if not some.part_of or _suffices(market, screening):
            yield market
        elif len(joined) == 1:
            yield Market.of(inputs, *joined[0], stage)
        else:
            for window in joined:
                yield from _markets(inputs, request, screening, [window])


def _joined(
    inputs: Inputs, request: RunRequest, screening: Screening, history: Sequence[Days]
) -> Iterator[tuple[Resources, list[Days]]]:
    """Runs of hourly windows that need the same few resources. Any other window stands alone."""
    some, joined, before = None, list[Days](), None
    for first, last in history:
        resources = inputs.resources_on(first)
        needed = screening.needs_history_of(resources, last)
        needed = needed | (resources.share_forecasts & (needed & resources.share_forecasts).any())
        few = needed.any() and not needed.all()
        hourly = inputs.time_axis(first, last, request.stage or REAL_TIME).minutes == 60
        kind = (needed.tobytes(), first >= (request.first or first)) if few and hourly else None
        if (
            some is not None
            and some.part_of is resources
            and kind
            and kind == before
            and first == joined[-1][1] + DAY
            and len(some) * (last - joined[0][0]).days < _RESOURCE_DAYS
        ):
            joined.append((first, last))
            continue
        if some is not None:
            yield some, joined
        some, joined, before = resources.take(needed) if few else resources, [(first, last)], kind
    if some is not None:
        yield some, joined


def _suffices(part: Market, screening: Screening) -> bool:
    """Whether it gives the history that the whole market would. Any gap is filled by clearing the whole, and a day
    counts as history if anyone offered on it."""
    if np.isnan(part.schedule).any() or screening.clears_for_history(part):
        return False
    return bool(np.logical_or.reduceat(part.offers.stated.any(axis=1), part.clock.day_edges[:-1]).all())
