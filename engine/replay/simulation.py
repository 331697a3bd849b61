"""Strategies replayed over the intervals that have the prices they need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools
from engine.errors import Refusal
from engine.market.tables import PRODUCTS
from engine.progress import Progress, no_progress, subrange
from engine.replay.dispatch import Instructions, instruct
from engine.replay.history import INTERVAL, History
from engine.replay.offers import Offers
from engine.replay.settlement import Settlement, settle
from engine.replay.strategy import Strategy


@dataclass(frozen=True)
class Replay:
    """One strategy's replay. Every array goes by the intervals replayed."""

    offers: Offers
    history: History
    instructions: Instructions
    settlement: Settlement

    @property
    def strategy(self) -> Strategy:
        return self.offers.strategy

    @property
    def gaps(self) -> int:
        """The intervals between the first and the last that were left out for want of a price."""
        return int(self.history.times[-1] - self.history.times[0]) // INTERVAL + 1 - len(self.history)


def replay(trials: Sequence[tuple[Strategy, History]], progress: Progress = no_progress) -> list[Replay]:
    """The histories must be of one period. Like is compared with like: all are replayed over the same intervals."""
    aligned = [(Offers.align(strategy, history), history) for strategy, history in trials]
    priced = np.all([_priced(offers, history) for offers, history in aligned], axis=0)
    if not priced.any():
        raise Refusal("No interval has both a market price and a shadow price for all that is offered. Import them.")
    replays = []
    for number, (every_offer, whole) in enumerate(aligned):
        offers, history = every_offer.take(priced), whole.take(priced)
        instructions = instruct(offers, history, subrange(progress, number / len(aligned), (number + 1) / len(aligned)))
        replays.append(Replay(offers, history, instructions, settle(offers, history, instructions)))
    return replays


def _priced(offers: Offers, history: History) -> Bools:
    needed = offers.line >= 0
    needed[:, 0] = True
    for product, used, prices in zip(PRODUCTS, needed.T, history.market.T, strict=True):
        if used.any() and np.isnan(prices).all():
            raise Refusal(
                f"{offers.strategy.name} offers {product}, but the case has no market price for it in this period. "
                "Import its prices, or take that offer out."
            )
    return np.asarray(~(needed & np.isnan(history.market + history.shadow)).any(axis=1))
