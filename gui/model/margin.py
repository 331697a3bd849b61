"""Who set the simulated price of one hour or interval."""

from typing import NamedTuple

import pandas as pd

from engine.analysis.price_setters import CAP, FLOOR, OFFER, UNKNOWN
from engine.market.tables import SYSTEM
from engine.views.intervals import Span
from gui.model.run_view import RunView
from storage.db.case import Case
from storage.services import price_formation
from storage.services.cleared import Cleared

_NO_OFFER = {CAP: "the price cap", FLOOR: "the price floor", UNKNOWN: "no single offer"}


class Setter(NamedTuple):
    name: str
    """A resource's, or words for what had the price where no offer did."""
    is_offer: bool
    facts: tuple[str, ...]
    """Its owner and its fuel, where they add to its name."""
    share: float

    @classmethod
    def ranked(cls, rows: pd.DataFrame) -> list["Setter"]:
        shares = rows.groupby(["set_by", "resource", "participant", "fuel"])["share"].sum()
        shares = (100 * shares / shares.sum()).sort_values(ascending=False, kind="stable").reset_index()
        return [
            cls(_NO_OFFER.get(by, name), by == OFFER, tuple(each for each in facts if each not in ("", name)), share)
            for by, name, *facts, share in shares.to_numpy()
        ]

    @classmethod
    def at_the_price(cls, laminations: pd.DataFrame) -> list["Setter"]:
        """For pre-dispatch, of which a run stores only the price."""
        return cls.ranked(laminations.assign(set_by=OFFER, share=laminations["width"]))


def setters(view: RunView, span: Span, zone: str) -> list[Setter]:
    """The largest share first. For the whole market, each location counts by its load."""
    day = view.day_span(span[0])

    def read() -> list[pd.DataFrame]:
        with Case.open(view.path) as case:
            return list(price_formation.setters_by_day(Cleared.of(case, view.run), *day))

    found: list[Setter] = []
    for rows in view.cached(("price_setters", day), read):
        rows = rows[rows["time"].between(*span, "left")]
        own = rows[rows["location"] == (zone or SYSTEM)]
        found += Setter.ranked(own if zone or len(own) else price_formation.for_system(rows))
    return found
