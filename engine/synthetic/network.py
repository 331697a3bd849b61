"""The invented grid: a mesh that never binds, and a load pocket that hangs from it by two circuits."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.clearing import clear
from engine.dispatch.solvers.offer_stack import Stack, watts
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, TABLES, Tables
from engine.synthetic.conditions import Conditions
from engine.synthetic.fleet import POCKET, REFERENCE_BUS
from engine.synthetic.offers import LAMINATIONS, Book
from engine.synthetic.operator import Published
from engine.tolerance import exceeds

FEED = "Harbour feed"
POCKET_SHARE = 0.12
"""Of load."""

_LOAD_SHARES = {
    "North A": ("North", 0.04),
    "North B": ("North", 0.05),
    REFERENCE_BUS: ("Central", 0.2),
    "Central B": ("Central", 0.16),
    "East A": ("East", 0.1),
    "East B": ("East", 0.09),
    "South A": ("South", 0.13),
    "South B": ("South", 0.11),
    POCKET: ("South", POCKET_SHARE),
}
_MESH = (
    ("North A", "North B", 0.05),
    ("North A", REFERENCE_BUS, 0.08),
    ("North B", "Central B", 0.09),
    (REFERENCE_BUS, "Central B", 0.02),
    ("Central B", "East A", 0.05),
    ("East A", "East B", 0.03),
    ("East B", "South B", 0.06),
    (REFERENCE_BUS, "South A", 0.04),
    ("Central B", "South B", 0.05),
    ("South A", "South B", 0.02),
)
_CIRCUITS = "Harbour 1", "Harbour 2"
_UNCONGESTED_PERCENT = 98
_SPARE = 0.1
"""The share of the pocket's own plant that its feed always leaves spare, so that nobody there goes unserved."""


@dataclass(frozen=True)
class Pocket:
    inside: Bools
    """By resource."""
    usual_limit: float
    limit: Floats
    """By hour, as is the next."""
    price: Floats

    @classmethod
    def of(cls, conditions: Conditions, book: Book, published: Published) -> "Pocket":
        """The feed binds in a few ordinary hours, and in those in which a scene needs plant inside to run."""
        inside, load = conditions.fleet.resources.text("bus") == POCKET, published.demand * POCKET_SHARE
        widths = book.widths(slice(0, len(load)), conditions.available)[:, inside].reshape(len(load), -1)
        least = load.max(axis=1) - (1 - _SPARE) * widths.sum(axis=1)
        inflow = load.mean(axis=1) - published.schedule[:, inside].sum(axis=1)
        usual = np.ceil(max(np.percentile(inflow, _UNCONGESTED_PERCENT), least.max() + 1, 1))
        cut = np.ceil(np.maximum(load.min(axis=1) - conditions.needed_in_pocket, np.maximum(least, 0) + 1))
        limit = np.where(conditions.needed_in_pocket > 0, np.minimum(cut, usual), usual)
        return cls(inside, usual, limit, np.empty(0)).priced(conditions, book, published)

    def priced(self, conditions: Conditions, book: Book, published: Published) -> "Pocket":
        """With the same limits, under these offers."""
        need, price = published.demand * POCKET_SHARE - self.limit[:, None], published.price
        if self.inside.any():
            widths = book.widths(slice(0, len(need)), conditions.available)[:, self.inside].reshape(len(need), -1)
            owner = np.broadcast_to(np.repeat(np.flatnonzero(self.inside), LAMINATIONS), widths.shape)
            stack = Stack(book.price[:, self.inside].reshape(widths.shape), watts(widths), owner)
            local = clear(stack, np.maximum(need, 0), conditions.fleet.resources, Settings()).price
            price = np.where(exceeds(need, 0.0), np.maximum(local, price), price)
        return replace(self, price=np.round(price.mean(axis=1), 2))

    def undated(self, conditions: Conditions) -> Tables:
        zones, shares = zip(*_LOAD_SHARES.values(), strict=True)
        ends = [*_MESH, *[("South A", POCKET, 0.03)] * len(_CIRCUITS)]
        start, end, reactance = zip(*ends, strict=True)
        names = [*(f"{one} to {other}" for one, other, _ in _MESH), *_CIRCUITS]
        times, cut = conditions.shape.clock.times, self.limit < self.usual_limit
        columns: dict[str, dict[str, object]] = {
            "buses": {"bus": list(_LOAD_SHARES), "zone": zones, "load_share": shares},
            "branches": {"branch": names, "from_bus": start, "to_bus": end, "reactance": reactance},
            "interfaces": {"interface": FEED, "branch": _CIRCUITS, "limit_mw": self.usual_limit},
            "facility_limits": {"facility": FEED, "time": times[cut], "limit_mw": self.limit[cut]},
            "branch_outages": {"branch": _CIRCUITS[1], "time": times[cut]},
            "load_pockets": {"facility": FEED, "resource": conditions.fleet.resources.names[self.inside]},
        }
        tables = {name: TABLES[name].canonical(given) for name, given in columns.items()}
        return {name: rows for name, rows in tables.items() if len(rows)}

    def prices(self, conditions: Conditions, hours: slice) -> dict[str, object]:
        times = conditions.shape.clock.times[hours]
        return {"time": times, "location": POCKET, "stage": REAL_TIME, "price": self.price[hours]}
