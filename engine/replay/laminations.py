"""Why an interval came out as it did: its laminations in order of operating profit, and what became of each."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.market.curves import EDGE
from engine.market.tables import PRODUCTS
from engine.replay.dispatch import loaded, step_minutes
from engine.replay.optimisation import ReserveStack, gains
from engine.replay.ramps import toward
from engine.replay.simulation import Replay

MANDATORY, TAKEN, DISCARDED = FATES = "mandatory", "taken", "discarded"
KINDS = {"from_mw": "mw", "to_mw": "mw", "price": "price", "gain": "price", "start": "mw", "end": "mw"}

_BEYOND_RAMP, _BEYOND_CAPABILITY, _LAGGING = _OUT_OF_REACH = (
    "Beyond the energy ramp",
    "Beyond the unit's capability",
    "The unit's meter lags too far to reach it",
)
_Reach = tuple[float, str, str]
"""A fate and its reason, which hold up to some MW wherever no earlier one does."""


def laminations(replay: Replay, interval: int, market: bool = False) -> pd.DataFrame:
    """Of the dispatch before the filter, or of the market schedule. `start` and `end` are places in the stack."""
    one = slice(interval, interval + 1)
    offers, prices = replay.offers.take(one), (replay.history.market if market else replay.history.shadow)[one]
    rows = []
    for product, reaches in enumerate(_reaches(replay, interval, market)):
        whole = offers.curves[product].take(offers.line[:, product])
        steps = zip(
            whole.price[0], gains(offers, product, prices[:, product])[0], whole.mw[0], whole.widths[0], strict=True
        )
        for price, gain, top, width in steps:
            edges = sorted({top - width, top, *(mw for mw, _, _ in reaches if top - width < mw < top)})
            for low, high in pairwise(edges):
                if high - low > EDGE:
                    fate, reason = next(rest for mw, *rest in reaches if (low + high) / 2 < mw)
                    if gain < 0 and fate == DISCARDED and reason not in _OUT_OF_REACH:
                        reason = "It would lose money"
                    elif gain < 0 and fate == TAKEN:
                        reason = "The reserve that it carries makes good its loss"
                    rows.append((PRODUCTS[product], low, high, price, gain, fate, reason))
    rows.sort(key=lambda row: (FATES.index(row[5]), -row[4]))
    frame = pd.DataFrame(rows, columns=["product", "from_mw", "to_mw", "price", "gain", "fate", "reason"])
    widths = (frame["to_mw"] - frame["from_mw"]).astype(float)
    return frame.assign(start=widths.cumsum() - widths, end=widths.cumsum())


def _reaches(replay: Replay, interval: int, market: bool) -> Iterator[list[_Reach]]:
    one, done, strategy = slice(interval, interval + 1), replay.instructions, replay.strategy
    offers, prices = replay.offers.take(one), (replay.history.market if market else replay.history.shadow)[one]
    chosen = done.schedule[interval] if market else [done.unfiltered[interval], *done.dispatch[interval, 1:]]
    minutes = step_minutes(replay.history) * (strategy.ramp_multiplier if market else 1)
    floor, ceiling = (
        toward(offers.ramps[offers.line[0, 0]], done.before[interval], end, minutes) for end in (0, np.inf)
    )
    most = offers.most[0]
    full = "The load consumes too little to carry it" if strategy.buys else "Better laminations fill the MW offered"
    yield [
        (min(floor, most), MANDATORY, "The unit cannot ramp below it in time"),
        (chosen[0], TAKEN, ""),
        (min(ceiling, most, np.inf if market else done.ceiling[interval]), DISCARDED, full),
        (min(ceiling, most), DISCARDED, _LAGGING),
        (most, DISCARDED, _BEYOND_RAMP),
        (np.inf, DISCARDED, _BEYOND_CAPABILITY),
    ]
    ready = loaded(strategy, done.before[one])
    within_ramp = ReserveStack.of(offers, prices, ready).within(np.array([np.inf]))[0]
    for taken, reachable, is_ready in zip(chosen[1:], within_ramp, ready[0], strict=True):
        rest = "Beyond the reserve ramp" if is_ready else "The unit is below its loading point"
        yield [(taken, TAKEN, ""), (reachable, DISCARDED, full), (np.inf, DISCARDED, rest)]
