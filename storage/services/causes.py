"""Why the price was what it was, against an ordinary time or one that the analyst chooses, and how to say so."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from engine.analysis import causes as engine_causes
from engine.analysis.causes import Causes, matching
from engine.analysis.causes.days import Stored
from engine.currency import Currency
from engine.errors import Refusal
from engine.formatting import first_few, listed
from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.spans import Span
from engine.market.tables import SYSTEM
from engine.progress import Progress, no_progress
from engine.run import RunRequest
from engine.run.request import with_defaults
from storage.services.cleared import Cleared

TITLES = {
    "demand": "Demand",
    "wind_and_solar": "Wind and solar",
    "outages": "Outages",
    "trade": "Trade",
    "network": "Network",
    "fuel": "Fuel prices",
    "offers": "Offers",
    "unexplained": "Unexplained",
}
_IN_A_SENTENCE = {"network": "the network", "offers": "changed offers"}
_UNDER_OFFERS = {"outages": "outages", "fuel": "fuel prices", "water": "the value of water"}
_WORTH_SAYING = 0.05
"""A cause is named if it is this share of the largest, and the rest together if they are this share of the change."""
_OUTSIZED = 2
"""A share of this many times either price comes from mixtures of the two times that are like neither."""
_MOST_SAID = 4
FAR_OFF = 0.1
"""An error below this share of the price is that of any model."""


@dataclass(frozen=True)
class Explained(Causes):
    location: str
    timezone: str
    currency: Currency

    @property
    def change(self) -> "pd.Series[float]":
        """By cause."""
        return self.rows.set_index("cause")["change"]

    @property
    def bars(self) -> dict[str, float]:
        """By title. A cause of which the case has no data has none, since its effect is not known to be nothing."""
        unknown = [*self.unseen, *["unexplained"] * (not self.published)]
        return {TITLES[str(name)]: size for name, size in self.change.items() if size or name not in unknown}

    @property
    def _level(self) -> float:
        return max(abs(self.price), abs(self.against_price))

    @property
    def is_mostly_unexplained(self) -> bool:
        """The model misses more than half of a move that is no trifle, so its causes are not those of the real one."""
        missed = abs(self.change["unexplained"])
        return bool(missed > abs(self.price - self.against_price) / 2 and missed > FAR_OFF * self._level)

    def _money(self, value: float) -> str:
        """With cents only where the prices have them."""
        return self.currency.amount(value, self.currency.decimals(self._level))

    @property
    def sentence(self) -> str:
        money, change = self._money, self.price - self.against_price
        when, then = (spans.in_words(each, self.timezone) for each in (self.span, self.against))
        where = "" if self.location in ("", SYSTEM) else f" at {self.location}"
        moved = f"{money(abs(change))} {'above' if change > 0 else 'below'}" if round(change, 2) else "the same as"
        lead = f"The {'published' if self.published else 'simulated'} price{where} was {money(self.price)} for {when}"
        return f"{lead}, {moved} the {money(self.against_price)} of {then}{': ' * bool(self.reasons)}{self.reasons}."

    @property
    def reasons(self) -> str:
        """The causes that matter, as a clause, the largest first."""
        if self.is_mostly_unexplained:
            return f"the case's data do not show why, since {self._lack}"
        change = self.change.iloc[(-self.change.abs()).argsort(kind="stable")]
        largest = abs(change.iloc[0])
        named = change[(change.abs() >= _WORTH_SAYING * largest) & (change.round(2) != 0)].iloc[:_MOST_SAID]
        if round(rest := change.drop(named.index).sum(), 2) and abs(rest) >= _WORTH_SAYING * abs(change.sum()):
            named = pd.concat([named, pd.Series({"the rest": rest})])
        said = listed(self._clause(str(cause), amount) for cause, amount in named.items())
        if said and largest > _OUTSIZED * self._level:
            said += ". These nearly cancel, so their directions say more than their sizes"
        return said

    @property
    def _lack(self) -> str:
        error = self.price - self.against_price - (self.simulated[1] - self.simulated[0])
        if abs(error) < abs(self.change["unexplained"]) / 2:
            return "the change lies in supply for which the case has no offers"
        then, now = map(self._money, self.simulated)
        return f"the model gives {now} against {then}" + " when each interval is cleared by itself" * self.chained

    def _clause(self, cause: str, amount: float) -> str:
        size = self._money(abs(amount))
        if cause == "unexplained":
            return f"the data do not explain {'a rise' if amount > 0 else 'a fall'} of {size}"
        name = _IN_A_SENTENCE.get(cause, TITLES.get(cause, cause).lower())
        if cause == "offers" and self.under_offers:
            *others, last = (_UNDER_OFFERS[each] for each in self.under_offers)
            name += f" (with any effect of {', '.join(others)}{' or ' * bool(others)}{last})"
        return f"{name} {'added' if amount > 0 else 'took off'} {size}"

    def units_of(self, cause: str) -> pd.DataFrame:
        """Those that push the price the way that the cause did come first."""
        rises = self.change[cause] >= 0
        own = self.units[self.units["cause"] == cause]
        return own.sort_values("tightening_mw", ascending=not rises, kind="stable", ignore_index=True)


def causes(
    inputs: Inputs,
    request: RunRequest,
    span: Span,
    against: Span | None = None,
    location: str = "",
    progress: Progress = no_progress,
    stored: Stored | None = None,
) -> Explained:
    """The request is that of a run, or a bare one. It says only how the market clears, so the spans may lie outside
    its days. With nothing to compare `against`, an ordinary time like the span is chosen."""
    request = request if request.stage else with_defaults(inputs, request)
    if location not in ("", SYSTEM, *inputs.network.buses):
        known = sorted({*inputs.network.buses, *inputs.source.rows("prices", *span)["location"]})
        if location not in known:
            raise Refusal(f"There is no price at {location!r} for that time. Choose from: {first_few(known, 20)}.")
    against = against or matching.comparable(inputs, request, span, location)
    found = engine_causes.causes(inputs, request, span, against, location, progress, stored)
    return Explained(
        **vars(found), location=location, timezone=inputs.settings.timezone, currency=inputs.settings.money
    )


def of_run(
    cleared: Cleared, span: Span, against: Span | None = None, location: str = "", progress: Progress = no_progress
) -> Explained:
    """The same, where any simulated price that is quoted is the run's own."""
    return causes(cleared.inputs, cleared.request, span, against, location, progress, partial(cleared.blocks, "lmp"))
