"""The allow-list: for one finding, the named columns of its participant's own rows, and the clearing prices.

A pack is written from exhibits and from nothing else of the case, so a table or a column that is added later is not
in it until it is named here.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.arrays import Ints
from engine.dispatch.actuals import Actuals
from engine.formatting import is_among
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.ownership import Ownership
from engine.market.tables import PRE_DISPATCH, REAL_TIME, SYSTEM
from engine.market.time_axis import DAY, HOUR, day_of
from engine.parameters import CONDUCT, PROFIT, Limit, Rulebook, TestSpec
from engine.progress import Progress
from engine.references.history import History
from engine.references.waer import Allocation, Horizons
from engine.results.evidence import counterfactuals_of, rows_behind
from engine.results.reasons import format_reason, from_json, to_json
from engine.run import simulator
from engine.screens.base import Screening
from engine.screens.findings import CALIBRATED
from engine.views import intervals
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.figures import Figure, Wording

FIGURES = ("price", "competitive_price", "impact", "published_price", "replication_error", "profit_gain")
_TESTS = [
    *("time", "minutes", "test", "resource", "from_mw", "to_mw", "value", "threshold", "outcome"),
    *("reason", "code", "figures"),
]
_BANDS = [
    *("time", "minutes", "resource", "from_mw", "to_mw", "method", "level", "deviation", "observations", "threshold"),
    *("marginal_cost", "average_incremental_cost", "maxaic"),
]
_GAINS = ["resource", "mw", "competitive_mw", "revenue_gain", "cost_increase", "profit_gain"]
_PRICES = ["time", "demand_mw", "price", "competitive_price"]
_RATIOS = ["date", "plant", "stage", "waer", "average", "threshold"]
_WATER = ["plant", "stage", "time", "price", "actual_mw", "available_mw", "revised_mw"]
POSITIONS = "(positions)"


@dataclass(frozen=True)
class Exhibit:
    key: str
    episode: int
    time: int
    hours: int
    day: date
    participant: str
    resources: str
    kind: str
    subject: str
    pre_dispatch: bool
    """Its prices are those of pre-dispatch."""
    zone: str
    """Where links join zones, the one whose prices it gives."""
    missing_supply_mw: float
    """What a calibration added to the whole market. NaN in a run that was not calibrated."""
    specs: dict[str, TestSpec]
    """Of the tests on which it rests."""
    reliable: bool
    caveats: str
    caveat_figures: str
    figures: dict[str, Figure]
    """Each of `FIGURES`."""
    tests: pd.DataFrame
    """A row is `detailed` if its reason has a sentence of figures."""
    units: pd.DataFrame
    """By name, the portfolio's resources, with their mean `offered_mw` in the finding's first hour.

    One that is `in_zone` is paid the finding's price, times its loss factor."""
    periods: pd.DataFrame
    """By time and name, the flagged units in each period of that hour. One that `rebids` faces the period's price."""
    period_prices: pd.DataFrame
    """By time, the published and the simulated `price` of each period, where a formula needs them."""
    bands: pd.DataFrame
    """The reference levels of those that were flagged, by period, with each band's `middle` and its dearest `offer`."""
    time_of_day: int
    """Peak or off-peak, where reference levels tell them apart."""
    gains: pd.DataFrame
    unlisted_gain: float
    """The least that the resources whose cost or contract price is not known add to `gains`. NaN with none such."""
    sold_mw: float
    prices: pd.DataFrame
    """By hour, for a finding on water. So are the next."""
    water: pd.DataFrame
    ratios: pd.DataFrame
    """Each plant's ratios in the window, and on the day."""
    with_rivals_past: frozenset[str]
    """The resources and plants whose limits rest on a history in which another participant has a part."""
    has_ranges: bool = False
    """Some of its figures are ranges. Its `gains` are then those at the middle of its prices' ranges."""
    shown_price: Callable[[float], Figure] | None = None
    """Where rivals' offers are kept out, how any other clearing price of its hour may be shown."""

    @property
    def end(self) -> int:
        return self.time + HOUR * self.hours

    @property
    def days(self) -> int:
        """That it covers, or lies in."""
        return max(round(self.hours / 24), 1)

    @property
    def last_day(self) -> date:
        return self.day + DAY * (self.days - 1)

    def lacks(self, name: str) -> bool:
        """Whether the run has no such figure. One that is a range, or withheld, is not lacking."""
        figure = self.figures[name]
        return isinstance(figure, float) and bool(np.isnan(figure))


@dataclass(frozen=True)
class Episode:
    number: int
    exhibits: list[Exhibit]

    @classmethod
    def among(cls, found: list[Exhibit]) -> list["Episode"]:
        """In the order in which they first come."""
        episodes: dict[int, list[Exhibit]] = {}
        for exhibit in found:
            episodes.setdefault(exhibit.episode, []).append(exhibit)
        return [cls(number, sorted(own, key=lambda exhibit: exhibit.time)) for number, own in episodes.items()]

    @property
    def resources(self) -> str:
        return "; ".join(dict.fromkeys(name for each in self.exhibits for name in each.resources.split("; ")))

    def period(self, wording: Wording) -> str:
        return wording.period(self.exhibits[0].time, self.exhibits[-1].end)


class Sources:
    """A run and its inputs, for as long as the case is open."""

    def __init__(self, case: Case, run: Run, rulebook: Rulebook) -> None:
        self.case, self.run, self.rulebook = case, run, rulebook
        self.inputs: Inputs = case.inputs(run.revision)
        self.ownership = Ownership(self.inputs)

    def observed(self, first: date, last: date) -> Actuals:
        """Units are not committed again, which is slow. A formula that then misses the run's figure gives way to it."""
        market = Market.of(self.inputs, first, last, self.run.stage)
        return Actuals(simulator(market, replace(self.run.request, commit=False)))

    def windows(self, first: date, last: date) -> list[tuple[date, date]]:
        """Blocks of days to observe. Ramps begin on the run's first day, so none spans its start."""
        opens = self.run.first
        return [*self.inputs.windows(first, min(last, opens - DAY)), *self.inputs.windows(max(first, opens), last)]

    def history_days(self, specs: dict[str, TestSpec]) -> int:
        """The longest window that some tests or their reference levels read."""
        rules = self.screening.rules
        windows = [
            rules.window(spec) * (rules.horizon.longest if spec.horizon else 1)
            for spec in specs.values()
            if spec.window
        ]
        return max([*windows, self.history.rule.days if self.history else 0])

    @cached_property
    def screening(self) -> Screening:
        rules = rulebooks.with_new_defaults(self.rulebook)
        return rulebooks.screening(rules)(rules, self.inputs, self.run.first, self.run.last)

    @property
    def history(self) -> History | None:
        """It holds no offers. It says how the rulebook lays out bands, times of day and windows."""
        return self.screening.history

    @cached_property
    def wordings(self) -> dict[tuple[str, str], dict[Any, Any]]:
        """The rows of `reasons`, by test and code."""
        return {(row["test"], row["code"]): row for row in self.case.result(self.run, "reasons").to_dict("records")}

    @cached_property
    def ratios(self) -> pd.DataFrame:
        return pd.concat([self.case.result(self.run, name) for name in ("waer_history", "waer")], ignore_index=True)


def limit_on_levels(specs: dict[str, TestSpec]) -> Limit | None:
    """How far above its reference level some tests let an energy offer be, if they say."""
    limits = (spec.limit for spec in specs.values() if spec.step == CONDUCT)
    return next((limit for limit in limits if limit and not limit.times), None)


def gather(sources: Sources, findings: pd.DataFrame, progress: Progress) -> list[Exhibit]:
    """In the order of `findings`."""
    timezone = sources.inputs.settings.timezone
    found: dict[str, Exhibit] = {}
    for day, rows in findings.groupby(findings["time"].map(lambda time: day_of(time, timezone))):
        assert isinstance(day, date)
        progress(len(found) / len(findings), f"Gathering the evidence of {day}")
        reader = _Day(sources, day)
        found |= {finding["key"]: reader.exhibit(finding) for finding in rows.to_dict("records")}
    return [found[key] for key in findings["key"]]


def _unlisted_gain(profit_tests: pd.DataFrame, steps: pd.DataFrame, gains: pd.DataFrame) -> float:
    whole = [*profit_tests["value"], *steps["profit_gain"], np.nan][0]
    return float(whole - gains["profit_gain"].sum()) if gains["profit_gain"].isna().any() else np.nan


class _Day:
    def __init__(self, sources: Sources, day: date) -> None:
        self._sources, self._day = sources, day
        self._observed = sources.observed(day, day)
        self._market = self._observed.market
        self._tables: dict[tuple[str, int], pd.DataFrame] = {}

    def _rows(self, table: str, start: int, hours: int = 1) -> pd.DataFrame:
        if (table, hours) not in self._tables:
            span = self._market.clock.start, max(self._market.clock.end, start + HOUR * hours)
            self._tables[table, hours] = self._sources.case.result(self._sources.run, table, *span)
        rows = self._tables[table, hours].fillna({"minutes": 60})  # Version 0.2.0 tested only whole hours.
        return rows[(rows["time"] >= start) & (rows["time"] < start + HOUR * hours)]

    def exhibit(self, finding: dict[Any, Any]) -> Exhibit:
        market, sources, rules = self._market, self._sources, self._sources.rulebook
        time, hours, participant = int(finding["time"]), int(finding["hours"]), finding["participant"]
        periods = market.clock.periods_in(market.clock.hourly.index([time]))
        specs = rules.tests_behind(finding["kind"])
        workings = {spec.workings: name for name, spec in specs.items()}

        def own(table: str, hours: int = 1) -> pd.DataFrame:
            rows = rows_behind(finding, self._rows(table, time, hours), rules)
            return rows[rows["counterfactual"] == counterfactuals_of(finding)[0]] if table != "tests" else rows

        units, gains = self._units(participant, periods, finding["zone"]), own("gains")
        tests = self._tests(own("tests"), units, list(specs))
        plants = list(tests.loc[tests["test"] == workings.get("water_ratio"), "resource"])
        flagged = [name for name in units.index if not plants and is_among(name, finding["resources"])]
        bands = self._with_own_threshold(self._bands(time, flagged), specs)
        by_period = self._periods(periods, flagged, own("competitive_offers"))
        priced = by_period["rebids"].any() and bool({"above_costs", "withheld_mw"} & set(workings))
        moved = self._rows("reallocation", time, hours)
        since = self._day - DAY * sources.history_days(specs)
        profit_tests = tests[tests["test"].isin(rules.tests_of(PROFIT))]
        return Exhibit(
            **{name: finding[name] for name in ("key", "resources", "kind", "reliable")},
            **self._caveats(finding),
            zone=finding["zone"],
            missing_supply_mw=finding["missing_supply_mw"],
            episode=int(finding["episode"]),
            time=time,
            hours=hours,
            day=self._day,
            participant=participant,
            subject=rules.kind(finding["kind"]).subjects[0],
            pre_dispatch=rules.in_pre_dispatch(finding["kind"]),
            specs=specs,
            figures={name: finding[name] for name in FIGURES},
            tests=tests,
            units=units,
            periods=by_period,
            period_prices=self._period_prices(periods if priced else periods[:0], finding["zone"]),
            bands=bands,
            time_of_day=int(sources.history.time_of_day(market.clock)[periods[0]]) if sources.history else 0,
            gains=gains.loc[gains["resource"].isin([POSITIONS, *units.index]), _GAINS],
            unlisted_gain=_unlisted_gain(profit_tests, own("counterfactuals"), gains),
            sold_mw=float(market.sold_forward[periods][:, market.resources.portfolios == participant].mean()),
            prices=own("counterfactuals", hours)[_PRICES].head(hours if hours > 1 else 0),
            water=pd.concat([pd.DataFrame(columns=_WATER), *self._water(plants, moved)])[_WATER],
            ratios=self._ratios(participant, plants, specs.get(workings.get("water_ratio", ""))),
            with_rivals_past=self._with_rivals_past(participant, since, units, bands, plants),
        )

    def _caveats(self, finding: dict[Any, Any]) -> dict[str, Any]:
        """Less that of a calibration. Its MW are given apart, and would make each hour's caveats differ."""
        caveats, typed = finding["caveats"], finding["caveat_figures"]
        if finding["missing_supply_mw"] and not np.isnan(finding["missing_supply_mw"]):
            said = format_reason(CALIBRATED.sentence, {"mw": finding["missing_supply_mw"]}, self._market.settings.money)
            kept = (to_json(each) for each in from_json(typed) if each["code"] != CALIBRATED.code)
            caveats, typed = caveats.replace(said, "").strip(), f"[{', '.join(kept)}]"
        return {"caveats": caveats, "caveat_figures": typed}

    def _tests(self, rows: pd.DataFrame, units: pd.DataFrame, order: list[str]) -> pd.DataFrame:
        rows = rows.loc[rows["resource"].isin(["", *units.index, *units["plant"]]), _TESTS]
        rows = rows.sort_values("test", key=lambda names: names.map(order.index), kind="stable", ignore_index=True)
        wordings = map(self._sources.wordings.get, zip(rows["test"], rows["code"], strict=True))
        detailed = [bool(not wording or wording["detail"]) for wording in wordings]
        return rows.assign(figures=list(map(from_json, rows["figures"])), detailed=detailed)

    def _units(self, participant: str, periods: Ints, zone: str) -> pd.DataFrame:
        market, resources = self._market, self._market.resources
        columns = {
            "plant": resources.plant,
            "intertie": np.where(resources.trades, resources.intertie, ""),
            **{name: getattr(resources, name) for name in ("fuel", "generates", "sign", "minimum")},
            "min_run_hours": resources.rows["min_run_hours"].to_numpy(),
            **{name: getattr(resources, name) for name in ("stores", "loss_factor", "charge_loss_factor")},
            "in_zone": (resources.text("zone") == zone) | (not zone),
            "costed": market.costs.known[periods[0]],
            "offered_mw": market.binding_offers.quantity[periods].mean(axis=0),
        }
        own = resources.active & (resources.portfolio == participant)
        return pd.DataFrame(columns, resources.index).iloc[np.flatnonzero(own)]

    def _periods(self, periods: Ints, flagged: list[str], replaced: pd.DataFrame) -> pd.DataFrame:
        market = self._market
        at = np.ix_(periods, market.resources.index.get_indexer(pd.Index(flagged)))
        columns = {
            "offered_mw": market.binding_offers.quantity[at].ravel(),
            "available_mw": market.availability[at].ravel(),
            "rebids": market.rebids[at].ravel(),
            "best_alternative": market.best_alternative[periods].repeat(len(flagged)),
        }
        rows = pd.DataFrame(columns, pd.MultiIndex.from_product([market.clock.times[periods].astype(float), flagged]))
        return rows.assign(restored_mw=replaced.groupby(["time", "resource"])["mw"].max().reindex(rows.index))

    def _period_prices(self, periods: Ints, zone: str) -> pd.DataFrame:
        clock, simulated = self._market.clock, np.zeros(0)
        if len(periods):
            rows = self._rows("lmp", clock.times[periods[0]])
            rows = rows[rows["location"] == (zone or SYSTEM)]
            simulated = rows["price"].groupby(clock.index(rows["time"])).mean().reindex(periods).to_numpy()
        published = intervals.published(self._observed, zone).to_numpy().reshape(len(clock), -1).mean(axis=1)
        columns = {"published_price": published[periods], "price": simulated}
        return pd.DataFrame(columns, clock.times[periods].astype(float))

    def _bands(self, time: int, flagged: list[str]) -> pd.DataFrame:
        market, rows = self._market, self._rows("references", time)
        rows = rows.loc[rows["resource"].isin(flagged), _BANDS].reset_index(drop=True)
        resource = np.asarray(market.resources.index.get_indexer(pd.Index(rows["resource"])), dtype=np.int64)
        period, at = market.clock.index(rows["time"]), ((rows["from_mw"] + rows["to_mw"]) / 2).to_numpy()
        middle, generates = at, market.resources.generates[resource]
        if history := self._sources.history:
            bands = history.bands(market)
            middle = np.where(generates, bands.middle[bands.holding(resource, at)], at)
        # Every lamination is tested, however thin, so a band shows its dearest.
        offered, top = market.binding_offers.quantity[period, resource], rows["to_mw"].to_numpy()
        top = np.where(generates & (offered > rows["from_mw"]), np.minimum(top, offered), top)
        return rows.assign(middle=middle, offer=market.binding_offers.price_at(period, resource, top))

    def _with_own_threshold(self, bands: pd.DataFrame, specs: dict[str, TestSpec]) -> pd.DataFrame:
        """A run stores a band's lowest threshold, which may be that of another kind of finding."""
        rules = self._sources.rulebook
        if not any(rules.tests[name].limit for name in rules.tests_of(CONDUCT) if name not in specs):
            return bands
        limit = limit_on_levels(specs)
        return bands.assign(threshold=rules.above(bands["level"].to_numpy(), limit) if limit else np.nan)

    def _water(self, plants: list[str], revised: pd.DataFrame) -> Iterator[pd.DataFrame]:
        if not plants:
            return
        horizons = Horizons.around(self._observed, self._sources.rulebook.horizon)
        stages = {stage: Allocation.of(horizons, stage) for stage in (REAL_TIME, PRE_DISPATCH)}
        for plant in plants:
            moved = revised[revised["plant"] == plant].set_index("time")["revised_mw"]
            for stage, allocation in stages.items():
                index, times = horizons.names.get_loc(plant), horizons.clock.times
                if not np.isnan(allocation.waer[0, index]):
                    yield pd.DataFrame(
                        {
                            "plant": plant,
                            "stage": stage,
                            "time": times,
                            "price": allocation.price[:, index],
                            "actual_mw": allocation.actual[:, index],
                            "available_mw": allocation.available[:, index],
                            "revised_mw": moved.reindex(times).to_numpy() if stage == REAL_TIME else np.nan,
                        }
                    )

    def _ratios(self, participant: str, plants: list[str], test: TestSpec | None) -> pd.DataFrame:
        if not (plants and test):
            return pd.DataFrame(columns=_RATIOS)
        rows, rules = self._sources.ratios, self._sources.screening.rules
        since = rules.horizon.start(self._day, -rules.window(test))
        within = rows["date"].between(since.isoformat(), self._day.isoformat())
        return rows.loc[within & rows["plant"].isin(plants) & (rows["participant"] == participant), _RATIOS]

    def _with_rivals_past(
        self, participant: str, since: date, units: pd.DataFrame, bands: pd.DataFrame, plants: list[str]
    ) -> frozenset[str]:
        def of_rivals(column: str) -> set[str]:
            return self._sources.ownership.names(column, participant, since, self._day, own=False)

        derived = bands.loc[(bands["method"] == "import_index") & bands["observations"].notna(), "resource"]
        at_shared_ties = set(derived) & set(units.index[units["intertie"].isin(of_rivals("intertie"))])
        moved_with_peers = set(bands.loc[bands["method"] == "peers", "resource"])
        bought = (of_rivals("resource") & set(units.index)) | (of_rivals("plant") & set(plants))
        return frozenset(bought | at_shared_ties | moved_with_peers)
