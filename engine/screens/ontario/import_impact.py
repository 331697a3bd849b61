"""From flagged imports to findings: pre-dispatch impact, and profit (Ontario framework, 3.2.3 and 3.2.4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats
from engine.market.tables import PRE_DISPATCH
from engine.market.time_axis import TimeAxis
from engine.results.reasons import Caveat, NotTriggered, Triggered
from engine.results.recorder import ResultRecorder
from engine.screens import findings, profit
from engine.screens.counterfactual import Counterfactual, cannot_clear
from engine.screens.ontario.flagged_offers import Flagged
from engine.tolerance import exceeds

_IMPACT, _PROFIT = "impact.import", "profit.import"
_A_CENT = 0.01

_UNSCHEDULED = NotTriggered("unscheduled", "The import was not scheduled")
_TRADE = "It is paid the HOEP of {hoep:$}, and net imports go from {imports:mw} to {competitive_imports:mw}."
_SAME_IMPORTS = NotTriggered("same_imports", "Its reference offer would bring no more net imports", _TRADE)
_HEDGED = NotTriggered(
    "hedged",
    "Contracts or disclosed positions take away the gain",
    "Without them it is {payment:$}; with them, {value:$}.",
)
_PAID_ITS_OFFER = Triggered(
    "paid_its_offer",
    "The import is paid its offer",
    "At its reference offer price, or the HOEP of {hoep:$} if higher, its {mw:mw} would earn {value:$} less.",
)
_MORE_IMPORTS = Triggered(
    "more_imports",
    "Its reference offer would bring more net imports, and so a lower HOEP",
    _TRADE + " Simulated, the gain is {value:$}.",
)


@dataclass(frozen=True)
class _Payments:
    """What flagged imports' schedules are paid: the higher of offer and HOEP.

    Arrays go by each period of the rows, and by resource. What the methods give goes by row.
    """

    comparison: Counterfactual
    level: Floats
    """The reference offer price of each of the portfolio's flagged imports, and NaN for every other resource."""

    @classmethod
    def of(cls, flagged: Flagged, comparison: Counterfactual) -> "_Payments":
        level = flagged.overpriced.level[comparison.periods]
        return cls(comparison, np.where(comparison.marked(flagged.imports), level, np.nan))

    @property
    def _clock(self) -> TimeAxis:
        return self.comparison.market.clock

    @cached_property
    def _scheduled(self) -> Floats:
        return np.asarray(self._clock.split_hours(self.comparison.offered.mw).mean(axis=1))

    @cached_property
    def _mw(self) -> Floats:
        return np.where(np.isnan(self.level), 0.0, self._scheduled)

    @cached_property
    def _offer(self) -> Floats:
        row, resource = at = np.nonzero(self._mw > 0)
        offer, offers = np.full(self._mw.shape, np.nan), self.comparison.market.binding_offers
        offer[at] = offers.price_at(self.comparison.periods[row], resource, self._mw[at])
        return offer

    def _held(self, by_row: Floats) -> Floats:
        return self._clock.by_period(by_row)[:, None]

    @cached_property
    def _hoep(self) -> Floats:
        return self._held(self.comparison.offered.mean_price)

    @cached_property
    def _at_its_offer(self) -> Bools:
        return exceeds(self._offer, self._hoep) & exceeds(self._offer, self.level)

    @property
    def mw(self) -> Floats:
        return self._clock.by_hour(np.asarray(self._mw.sum(axis=1)))

    @property
    def paid_its_offer(self) -> Bools:
        return self._clock.by_hour(np.asarray(self._at_its_offer.any(axis=1)), np.any)

    def _rates(self, lower_hoep: Floats) -> tuple[Floats, Floats]:
        """Per MWh: as offered, and at the reference offer price."""
        hoep = np.where(self._at_its_offer, self._hoep, self._held(lower_hoep))
        return np.fmax(self._offer, self._hoep), np.fmax(np.minimum(self._offer, self.level), hoep)

    def _paid(self, rate: Floats) -> Floats:
        return self._clock.by_hour(np.asarray((self._mw * rate).sum(axis=1)))

    def extra_payment(self, lower_hoep: Floats) -> Floats:
        """What the market pays beyond the counterfactual's rate, before any contract."""
        rate, otherwise = self._rates(lower_hoep)
        return self._paid(rate - otherwise)

    def gains(self, lower_hoep: Floats) -> profit.Gains:
        """The same with contracts and disclosed positions.

        The framework leaves the portfolio's other output out of this test, so the sales that it covers are too.
        """
        comparison, market, clock = self.comparison, self.comparison.market, self._clock
        earned, otherwise = (market.contracts.revenue(self._mw, rate)[0] for rate in self._rates(lower_hoep))
        others = np.where(clock.by_period(comparison.own) & np.isnan(self.level), self._scheduled, 0.0)
        sold = market.sold_forward[comparison.periods, clock.by_period(comparison.owner)]
        sold = clock.by_hour(sold - np.clip(others @ market.resources.sign, 0, np.maximum(sold, 0)))
        positions = np.nan_to_num(-sold * (comparison.offered.mean_price - lower_hoep)) + 0.0
        mw, cleared = clock.by_hour(self._mw), ~np.isnan(comparison.impact)
        parts = clock.by_hour(earned - otherwise), np.zeros(mw.shape), positions, profit.cmsc(comparison)
        return profit.Gains(mw, mw, *parts, cleared, np.zeros((len(cleared), 2)), comparison.keys)

    def make_whole(self) -> Floats:
        """What the offer guarantee pays on top of the HOEP, beyond what it would at the reference offer."""
        comparison = self.comparison
        hoep = np.fmax(self._hoep, self._held(comparison.observed.published_by_hour[comparison.hour]))
        otherwise = np.fmax(self.level - self._held(comparison.competitive.mean_price), 0.0)
        return self._paid(np.fmax(self._offer - hoep - otherwise, 0.0))


def follow_up(flagged: Flagged, compared: Counterfactual, report: ResultRecorder) -> None:
    """Test the rows that have a flagged import."""
    tested = compared.holding(flagged.imports)
    moved = tested.impact_test(report, _IMPACT, *flagged.impact_limits, in_pre_dispatch=True)
    report.add("counterfactuals", tested.rows(~moved).steps(_IMPACT))
    raised = tested.rows(moved)
    if not moved.any():
        return

    joint: Bools = np.any(raised.among(flagged.units), axis=1)
    # A joint run whose real-time impact triggered has had its offers reported with the generators.
    unreported = raised.rows(~(joint & raised.moved(*flagged.impact_limits)))
    report.add("competitive_offers", unreported.offers(flagged.competitive_offers(unreported)))

    for comparison, profit_test in (raised.rows(~joint), _profit_alone), (raised.rows(joint), _profit_jointly):
        profited, gained = profit_test(flagged, comparison, report)
        report.add("counterfactuals", comparison.steps(_IMPACT) | gained.columns)
        _record(flagged, comparison.rows(profited), gained.total[profited], report)


def _profit_alone(flagged: Flagged, comparison: Counterfactual, report: ResultRecorder) -> tuple[Bools, profit.Gains]:
    """The three cases of an importer none of whose generators is flagged."""
    payments, offered, competitive = _Payments.of(flagged, comparison), comparison.offered, comparison.competitive
    gained, mw = payments.gains(competitive.mean_price), payments.mw
    paid_its_offer = payments.paid_its_offer
    more_imports = exceeds(competitive.net_imports, offered.net_imports)

    # More net imports are presumed to lower the HOEP, "even if only by a small amount".
    presumed_hoep = np.minimum(
        competitive.mean_price, offered.mean_price - _A_CENT * flagged.benchmarks.rules.rate * more_imports
    )
    hedged = exceeds(payments.extra_payment(presumed_hoep), 0.0) & ~exceeds(payments.gains(presumed_hoep).total, 0.0)
    triggered = report.test(
        _PROFIT,
        comparison.subjects,
        [
            *cannot_clear(comparison.market, comparison.subjects, ~gained.cleared),
            *profit.beside_cmsc(~exceeds(mw, 0.0), _UNSCHEDULED, gained),
            *profit.beside_cmsc(~paid_its_offer & ~more_imports, _SAME_IMPORTS, gained),
            *profit.beside_cmsc(hedged, _HEDGED, gained),
            (paid_its_offer, _PAID_ITS_OFFER),
            (True, _MORE_IMPORTS),
        ],
        keep=True,
        value=gained.total,
        threshold=0.0,
        payment=payments.extra_payment(competitive.mean_price),
        cmsc=gained.cmsc,
        mw=mw,
        hoep=offered.mean_price,
        imports=offered.net_imports,
        competitive_imports=competitive.net_imports,
    )
    profit.itemise(report, _PROFIT, comparison.market, comparison.subjects, gained)
    return triggered, gained


def _profit_jointly(flagged: Flagged, comparison: Counterfactual, report: ResultRecorder) -> tuple[Bools, profit.Gains]:
    """With flagged generators too, the whole portfolio's gain decides."""
    gained = flagged.gains(comparison)
    return profit.test(report, _PROFIT, comparison.market, comparison.subjects, gained), gained


def _record(flagged: Flagged, found: Counterfactual, gain: Floats, report: ResultRecorder) -> None:
    if not len(gain):
        return
    market, imports, units = found.market, found.among(flagged.imports), found.among(flagged.units)
    caveats = findings.Caveats(market, len(gain))
    joint = "The flagged offers of {names@own} were replaced in the same run, and the gain is the whole portfolio's."
    caveats.about(units, Caveat("with_generators", joint))
    days = np.where(imports, market.clock.by_hour(flagged.overpriced.short_window, np.max)[found.hour], -1).max(axis=1)
    wanted = flagged.benchmarks.rules.integer("imports.days")
    caveats.add(days >= 0, Caveat("short_index", f"The index rests {findings.SHORT_OF_DAYS}"), days=days, wanted=wanted)

    price, otherwise = found.offered.pre_dispatch_price, found.competitive.pre_dispatch_price
    published = market.clock.by_hour(found.observed.at(PRE_DISPATCH).published)[found.hour]
    figures = {
        "price": price,
        "competitive_price": otherwise,
        "impact": price - otherwise,
        "published_price": published,
        "replication_error": price - published,
        "short": found.offered.pre_dispatch_short & np.isnan(published),
    }
    flagged.doubt(caveats, found, figures)
    findings.record(
        report,
        found.observed,
        found.hour,
        found.owner,
        caveats,
        flagged.claims(found, gain, _Payments.of(flagged, found).make_whole()),
        resources=market.resources.listed(imports),
        kind="import_pricing",
        profit_gain=gain,
        hours=1,
        counterfactuals=found.keys,
        **figures,
    )
