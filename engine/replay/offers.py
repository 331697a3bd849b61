"""A strategy's offers laid on the time axis."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal
from engine.market.curves import Curves
from engine.market.settings import Settings
from engine.market.tables import PRODUCTS
from engine.market.time_axis import local_times
from engine.replay.bids import HOURS, Bid, Ramp, figure
from engine.replay.history import MINUTES, History
from engine.replay.strategy import DAYS, ENERGY, Strategy


@dataclass(frozen=True)
class Offers:
    """Each product's lines are held once. The last curve of each is empty, so that line -1 is no offer."""

    strategy: Strategy
    curves: tuple[Curves, ...]
    ramps: tuple[tuple[Ramp, ...], ...]
    """Of each energy line."""
    line: Ints
    """By interval and product."""
    most: Floats
    """By interval: the most energy offered, after any adjustment for capability."""
    place_in_hour: Ints
    """From 0."""

    def __len__(self) -> int:
        return len(self.line)

    @classmethod
    def align(cls, strategy: Strategy, history: History) -> "Offers":
        week = np.full((len(DAYS), len(HOURS), len(PRODUCTS)), -1)
        lines: dict[str, list[Bid]] = {product: [] for product in PRODUCTS}
        for number, offer_set in enumerate(strategy.offer_sets):
            days = [DAYS.index(day) for day in offer_set.days]
            for index, product in enumerate(PRODUCTS):
                for bid in strategy.bids(number, product):
                    _check_prices(bid, f"Offer set {number + 1}, {product}, hours {bid.hours}", history.settings)
                    week[days, bid.first - 1 : bid.last, index] = len(lines[product])
                    lines[product].append(bid)
        clock = local_times(history.times, history.settings.timezone).tz_localize(None)
        line = week[clock.day_of_week.to_numpy(), clock.hour.to_numpy()]
        curves = tuple(map(_curves, lines.values()))
        most = curves[0].total[line[:, 0]]
        if strategy.adjust_for_capability:
            most = np.fmin(most, history.capability)
        ramps = (*(bid.ramps for bid in lines[ENERGY]), ())
        return cls(strategy, curves, ramps, line, most, clock.minute.to_numpy().astype(np.int64) // MINUTES)

    def take(self, chosen: Bools | Ints | slice) -> "Offers":
        return replace(self, line=self.line[chosen], most=self.most[chosen], place_in_hour=self.place_in_hour[chosen])

    def of(self, product: int) -> Curves:
        """A product's curve in each interval."""
        curves = self.curves[product].take(self.line[:, product])
        return curves if product else curves.clipped(self.most)

    def sign(self, product: int) -> float:
        """-1 for the energy that a load buys, and 1 for whatever is sold."""
        return -1.0 if self.strategy.buys and not product else 1.0


def _curves(lines: list[Bid]) -> Curves:
    rows = [(number, *pair) for number, bid in enumerate(lines) for pair in bid.laminations]
    line, price, mw = np.array(rows, dtype=float).reshape(-1, 3).T
    return Curves.from_laminations(line.astype(np.int64), price, mw, len(lines) + 1)


def _check_prices(bid: Bid, where: str, settings: Settings) -> None:
    floor, cap = settings.price_floor, settings.price_cap
    for price, _ in bid.laminations:
        if not floor <= price <= cap:
            raise Refusal(
                f"{where}: the market takes no price of {figure(price)}. "
                f"Keep prices from {figure(floor)} to {figure(cap)}, its floor and cap."
            )
