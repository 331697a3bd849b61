"""The market as offered: its prices and dispatch, how well they match what was published, and the run's summary."""

import math
from typing import Any

import numpy as np

from engine.arrays import known_mean
from engine.dispatch.actuals import Actuals
from engine.formatting import counted, first_few, listed
from engine.market.tables import REAL_TIME
from engine.market.time_axis import local_time
from engine.results.dispatch_tables import DispatchTables
from engine.results.recorder import ResultRecorder
from engine.results.tables import NOT_TRIGGERED, TRIGGERED, UNTESTABLE, Result, summary_table
from engine.run.replication import CALIBRATED_DAYS, Replication

_SPELLS_NAMED = 4


class AsOffered:
    def __init__(self, report: ResultRecorder) -> None:
        self._report = report
        self._schedules = DispatchTables(report)
        self._intervals, self._per_hour = 0, 1
        self._costs: list[float] = []
        self._unserved_mwh: list[float] = []
        self._replication = Replication()
        self._calibrated: dict[str, bool] = {}
        """By day, in a calibrated run: whether any supply was added."""
        self._short: list[int] = []
        self._without = {"demand": 0, "offers": 0, "offers and demand": 0}
        self._out_of_date: set[str] = set()
        self._timezone = "UTC"
        self._has_imports = False
        self._stage, self._priced = REAL_TIME, set[str]()

    @property
    def hours(self) -> float:
        """Those that were cleared."""
        return self._intervals / self._per_hour

    @property
    def _unserved(self) -> float:
        """Summed exactly from each hour's, as the cost is, so that how the period was cut up makes no difference."""
        return math.fsum(self._unserved_mwh)

    def record(self, observed: Actuals) -> None:
        market, outcome = observed.market, observed.simulator.hourly
        clock, resources, demand = market.clock.hourly, market.resources, market.clock.join_periods(market.demand)
        self._timezone, self._has_imports = clock.timezone, bool((resources.trades & ~resources.buys).any())
        self._stage, self._priced = market.stage, self._priced or market.inputs.source.stages("prices")
        market.settings.refuse_default_limits(outcome.nodal.price if outcome.nodal else outcome.price)
        cleared = ~np.isnan(outcome.price)
        self._intervals, self._per_hour = self._intervals + int(cleared.sum()), market.per_hour
        self._costs += (np.nansum(outcome.cost, axis=1) / market.per_hour).tolist()
        self._unserved_mwh += (np.nansum(outcome.unserved, axis=1) / market.per_hour).tolist()
        self._short += clock.times[outcome.short.any(axis=1)].tolist()
        no_demand = np.isnan(demand).any(axis=1)
        no_offers = market.clock.by_hour(~np.asarray(market.offers.stated[:, ~resources.buys].any(axis=1)), np.any)
        self._without["demand"] += int((no_demand & ~no_offers).sum())
        self._without["offers and demand"] += int((no_demand & no_offers).sum())
        self._without["offers"] += int((~no_demand & ~cleared.any(axis=1)).sum())

        self._replication.record(observed, self._report)
        if observed.simulator.calibrated:
            added = np.logical_or.reduceat(~np.isnan(observed.missing_supply), clock.day_edges[:-1])
            self._calibrated |= dict(zip(clock.dates.tolist(), added.tolist(), strict=True))
        self._report.add(
            "hours",
            {
                "time": clock.times,
                "demand_mw": demand.mean(axis=1),
                "price": outcome.mean_price,
                "published_price": observed.published_by_hour,
                "replication_error": observed.error,
                "unserved_mwh": known_mean(outcome.unserved, axis=1) * cleared.mean(axis=1),
                "short": outcome.short.any(axis=1),
                "missing_supply_mw": observed.missing_supply,
            },
        )
        self._schedules.record(observed)
        if market.stage == REAL_TIME and 60 // market.per_hour < (market.settings.interval_minutes or 0):
            self._report.note(
                f"Offers change every {60 // market.per_hour} minutes, so the market was cleared in that step, and not "
                f"in the {market.settings.interval_minutes} minutes that the case states."
            )
        offering = (market.offers.curves.total[market.offers.number] > 0).any(axis=0)
        self._out_of_date.update(resources.names[offering & ~resources.active])

    def absorb(self, later: "AsOffered") -> None:
        """Take in the days that follow."""
        self._intervals += later._intervals
        self._costs += later._costs
        self._unserved_mwh += later._unserved_mwh
        self._replication.absorb(later._replication)
        self._calibrated |= later._calibrated
        self._short += later._short
        self._without = {lacking: count + later._without[lacking] for lacking, count in self._without.items()}
        self._out_of_date |= later._out_of_date
        self._has_imports = later._has_imports
        self._schedules.absorb(later._schedules)

    def finish(self) -> None:
        note = self._report.note
        for name in sorted(self._out_of_date):
            note(f"{name} has offers on days outside its valid_from and valid_to. They were left out.")
        self._schedules.finish()
        if self._short:
            cause = (
                "supply may be missing from it" if self._has_imports else "it holds no imports, which may be the cause"
            )
            lack = "the offers do not cover demand"
            if self._schedules.on_a_network:
                lack, cause = "the offers cannot reach all demand", "the unserved table says where"
            short = (
                f"The market is short in {_hours(len(self._short))} ({{}}): {lack}, "
                f"{self._unserved:,.1f} MWh go unserved and the price is the cap. Check the case: {cause}. "
                "No finding in those hours is reliable unless a published price confirms the shortage."
            )
            note(short.format(self._spells()), short.format(self._spells(with_hours=False)))
        for lacking, count in self._without.items():
            if count:
                note(f"{_hours(count).capitalize()} of the period could not be cleared in full, for lack of {lacking}.")
        self._replication.finish(self._report, self._timezone)
        if dropped := [day for day, added in self._calibrated.items() if not added]:
            note(
                f"Calibration was dropped on {len(dropped):,} of {counted(len(self._calibrated), 'day')} "
                f"({first_few(dropped, _SPELLS_NAMED)}), because the days before did not show that it helps. Those "
                "were cleared on the offers alone."
            )
        if self.hours and not sum(map(len, self._replication.errors)):
            others = [stage.replace("_", "-") for stage in sorted(self._priced - {"", self._stage})]
            note(
                f"The case has no published {self._stage.replace('_', '-')} prices for these hours, so the simulated "
                f"prices could not be checked. It has {listed(others)} ones: choose such a stage to check the model."
                if others
                else "The case has no published prices for these hours, so the simulated prices could not be checked."
            )

    def _spells(self, with_hours: bool = True) -> str:
        times = np.array(self._short)
        spells = np.split(times, np.flatnonzero(np.diff(times) > 3600) + 1)
        words = []
        for spell in spells[:_SPELLS_NAMED]:
            first, last = (local_time(time, self._timezone) for time in (spell[0], spell[-1]))
            until = f"{last.hour + 1}" if first.date() == last.date() else f"{last.hour + 1} of {last.date()}"
            ending = f"hour ending {until}" if len(spell) == 1 else f"hours ending {first.hour + 1} to {until}"
            days = " to ".join(dict.fromkeys(str(each.date()) for each in (first, last)))
            words.append(f"{first.date()}, {ending}" if with_hours else days)
        return "; ".join(words) + ("; and others" if len(spells) > _SPELLS_NAMED else "")

    def summarise(self, result: Result, period: dict[str, str], conduct_tests: list[str]) -> None:
        figures: dict[str, Any] = {
            "hours": int(self.hours) if self.hours % 1 == 0 else float(self.hours),
            "cost": math.fsum(self._costs) if self.hours else None,
            "unserved_mwh": self._unserved if self.hours else None,
            "short_hours": len(self._short),
        }
        figures |= of_findings(result, conduct_tests) | self._schedules.figures(result)
        figures |= self._replication.figures()
        if not self._report.currency.is_dollar_sized:
            figures.pop("replication_within_a_dollar_percent", None)
        if self._calibrated:
            figures[CALIBRATED_DAYS] = sum(self._calibrated.values())
        result.tables["summary"] = summary_table(figures | period)


def of_findings(result: Result, conduct_tests: list[str]) -> dict[str, float]:
    """The summary's figures that rest on the rulebook."""
    findings = result["findings"]
    reliable, counts = findings[findings["reliable"]], result["counts"]
    # Each later step sees only what failed conduct, so conduct tests are the measure of how much was looked at.
    conduct = counts[counts["test"].isin(conduct_tests)].groupby("outcome")["count"].sum()
    applied = int(conduct.get(TRIGGERED, 0) + conduct.get(NOT_TRIGGERED, 0))
    tested = {"tests_applied": applied, "tests_untestable": int(conduct.get(UNTESTABLE, 0))} if len(counts) else {}
    return {
        "findings": len(findings),
        "reliable_findings": len(reliable),
        "unreliable_findings": len(findings) - len(reliable),
        "episodes": int(result["episodes"]["reliable"].sum()),
        "cost_to_load": float(reliable["cost_to_load"].sum()),
        **tested,
    }


def _hours(count: int) -> str:
    return "one hour" if count == 1 else f"{count:,} hours"
