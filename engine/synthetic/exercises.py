"""Ways to raise the price."""

from dataclasses import dataclass

import numpy as np

from engine.market.market import FORCED
from engine.synthetic import water
from engine.synthetic.conditions import Conditions
from engine.synthetic.event import Occasion, Scene
from engine.synthetic.fleet import POCKET
from engine.synthetic.offers import LAMINATIONS, Book, water_quantities


@dataclass(frozen=True)
class EconomicWithholding(Scene):
    """Price a cheap station out of the market, so that the owner's other stations earn more."""

    price: float

    name = "economic withholding"
    kind = "economic_withholding"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        book.price[on.hours, on.units] = self.price * np.linspace(1, 1.15, LAMINATIONS)


@dataclass(frozen=True)
class PocketPricing(Scene):
    """Ask far more while a line is out and the load pocket cannot do without the station. Elsewhere prices stay."""

    price: float

    name = "pricing in a load pocket"
    kind = "load_pocket"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        book.price[on.hours, on.units] = self.price * np.linspace(1, 1.05, LAMINATIONS)
        inside = conditions.fleet.having("bus", POCKET)
        cheaper = book.price[on.hours, inside] < self.price
        rivals = np.sum(book.widths(on.hours, conditions.available)[:, inside], axis=(1, 2), where=cheaper)
        conditions.needed_in_pocket[on.hours] = rivals + 0.4 * conditions.available[on.hours, on.units].sum(axis=1)


@dataclass(frozen=True)
class InflatedStart(Scene):
    """Multiply the start-up fee on a day when the station will be needed. No price moves, only its make-whole."""

    factor: float

    name = "inflated start-up fee"
    kind = "su_nl"
    planted = True
    all_day = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        for hour in range(on.whole_day.start, on.whole_day.stop):
            book.start_up_factor.update({(hour, unit): self.factor for unit in on.units.tolist()})


@dataclass(frozen=True)
class PricingUp(Scene):
    """Raise the marginal station's offer to just under the next one, which loses it no output."""

    name = "pricing-up"
    kind = "pricing_up"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        price = book.price[on.hours]
        own = price[:, on.units].max(axis=(1, 2), keepdims=True)
        dearer = (price > own) & (book.widths(on.hours, conditions.available) > 0)
        following = np.min(price, axis=(1, 2), where=dearer, initial=np.inf, keepdims=True)
        book.price[on.hours, on.units] = np.where(np.isinf(following), own, np.maximum(following - 0.5, own))


@dataclass(frozen=True)
class UnofferedCapacity(Scene):
    """Leave a share of an available station out of its offer."""

    share: float

    name = "unoffered capacity"
    kind = "physical_withholding"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        kept = (1 - self.share) * conditions.fleet.capacity[on.units, None]
        book.mw[on.hours, on.units] = np.minimum(book.mw[on.hours, on.units], kept)


@dataclass(frozen=True)
class FeignedOutage(Scene):
    """Declare a sound station broken down over the peak."""

    name = "feigned outage"
    kind = "physical_withholding"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        conditions.available[on.hours, on.units], conditions.outage[on.hours, on.units] = 0.0, FORCED


@dataclass(frozen=True)
class ImportPricing(Scene):
    """Ask far more than the energy could fetch elsewhere, when the market cannot do without the intertie."""

    price: float

    name = "import pricing"
    kind = "import_pricing"
    planted = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        book.price[on.hours, on.units] = self.price


@dataclass(frozen=True)
class WaterShifting(Scene):
    """Run the water of the peak hours at night."""

    name = "water shifting"
    kind = "water_allocation"
    planted = True
    all_day = True

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        day, capacity = on.whole_day, conditions.fleet.capacity[on.units]
        barred = np.isin(np.r_[day], np.r_[on.hours])
        release = water.kept_out_of(barred, conditions.release[day, on.units], capacity, conditions.load[day])
        book.mw[day, on.units] = water_quantities(release, capacity)


@dataclass(frozen=True)
class Creep:
    """Raise an offer a few cents a day while it is still accepted, so that its reference price follows it."""

    plant: str
    amount: float
    days: int
    """It reaches `amount` after this many days, and stays there."""
    days_before_end: int

    def first_day(self, days: int) -> int:
        return max(0, days - self.days_before_end)

    def act(self, conditions: Conditions, book: Book) -> None:
        shape = conditions.shape
        reached = np.clip((shape.clock.day - self.first_day(shape.days)) / self.days, 0, 1)
        book.price[:, conditions.fleet.having("plant", self.plant)] += self.amount * reached[:, None, None]
