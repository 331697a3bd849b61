"""The allow-list: for one finding, the named columns of its participant's own rows, and the clearing prices.

A pack is written from exhibits and from nothing else of the case, so a table or a column that is added later is not
in it until it is named here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.dispatch.actuals import Actuals
from engine.formatting import is_among
from engine.market.inputs import Inputs
from engine.market.ownership import Ownership
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY, HOUR, day_of
from engine.parameters import Rulebook
from engine.progress import Progress
from engine.references.history import History
from engine.references.waer import Allocation, Plants, plant_names
from engine.run import simulator
from engine.tolerance import raised
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.figures import Figure, Wording

FIGURES = ("price", "competitive_price", "impact", "published_price", "replication_error", "profit_gain")
_TESTS = ["test", "resource", "from_mw", "to_mw", "value", "threshold", "outcome", "reason"]
_BANDS = [
    *("resource", "from_mw", "to_mw", "method", "level", "deviation", "observations", "threshold"),
    *("marginal_cost", "average_incremental_cost", "maxaic"),
]
_GAINS = ["resource", "mw", "competitive_mw", "revenue_gain", "cost_increase", "profit_gain"]
_PRICES = ["time", "demand_mw", "price", "competitive_price"]
_RATIOS = ["date", "plant", "stage", "waer", "average", "threshold"]
_WATER = ["plant", "stage", "time", "price", "actual_mw", "available_mw", "revised_mw"]
POSITIONS = "(positions)"
WATER = "water_allocation"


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
    reliable: bool
    caveats: str
    figures: dict[str, Figure]
    """Each of `FIGURES`."""
    tests: pd.DataFrame
    units: pd.DataFrame
    """By name, the portfolio's resources in the finding's first hour."""
    bands: pd.DataFrame
    """The reference levels of those that were flagged, with each band's `middle` and its dearest `offer`."""
    period: int
    """Peak or off-peak, where reference levels tell them apart."""
    gains: pd.DataFrame
    unlisted_gain: float
    """The least that the resources whose cost or contract price is not known add to `gains`. NaN with none such."""
    sold_mw: float
    best_alternative: float
    prices: pd.DataFrame
    """By hour, for a finding on water. So are the next."""
    water: pd.DataFrame
    ratios: pd.DataFrame
    """Each plant's ratios in the window, and on the day."""
    borrowed: frozenset[str]
    """The resources and plants whose limits rest on a history in which another participant has a part."""
    veiled: bool = False
    """Some of its figures are ranges. Its `gains` are then those at the middle of its prices' ranges."""

    @property
    def end(self) -> int:
        return self.time + HOUR * self.hours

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
        market = self.inputs.market(first, last, self.run.stage)
        return Actuals(simulator(market, replace(self.run.request, commit=False)))

    def days(self, *keys: str) -> int:
        """The longest of the windows that the rulebook has."""
        return max((self.rulebook.integer(key) for key in keys if key in self.rulebook.parameters), default=0)

    @cached_property
    def history(self) -> History | None:
        """It holds no offers: it says how the rulebook lays out bands, periods and windows."""
        rules = rulebooks.with_new_defaults(self.rulebook)
        return rulebooks.screening(rules)(rules, self.inputs, self.run.first, self.run.last).history

    @cached_property
    def ratios(self) -> pd.DataFrame:
        return pd.concat([self.case.result(self.run, name) for name in ("waer_history", "waer")], ignore_index=True)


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


def _unlisted_gain(tests: pd.DataFrame, steps: pd.DataFrame, gains: pd.DataFrame) -> float:
    whole = [*tests["value"][tests["test"].str.startswith("profit")], *steps["profit_gain"], np.nan][0]
    return float(whole - gains["profit_gain"].sum()) if gains["profit_gain"].isna().any() else np.nan


class _Day:
    def __init__(self, sources: Sources, day: date) -> None:
        self._sources, self._day = sources, day
        self._observed = sources.observed(day, day)
        self._market = self._observed.market
        self._tables: dict[str, pd.DataFrame] = {}

    def _rows(self, table: str, start: int, hours: int = 1) -> pd.DataFrame:
        if table not in self._tables:
            clock = self._market.clock
            self._tables[table] = self._sources.case.result(self._sources.run, table, clock.start, clock.end)
        rows = self._tables[table]
        return rows[(rows["time"] >= start) & (rows["time"] < start + HOUR * hours)]

    def exhibit(self, finding: dict[Any, Any]) -> Exhibit:
        market, rulebook, history = self._market, self._sources.rulebook, self._sources.history
        time, hours, participant = int(finding["time"]), int(finding["hours"]), finding["participant"]
        hour = (time - market.clock.start) // HOUR
        applied = list(rulebook.tests_behind(finding["kind"]))

        def own(table: str, hours: int = 1) -> pd.DataFrame:
            rows: pd.DataFrame = self._rows(table, time, hours)
            wanted: pd.Series[bool] = rows["participant"] == participant
            if "test" in rows:
                # A rulebook with one counterfactual names no test beside the offers that it replaced.
                wanted &= rows["test"].fillna("").isin(["", *applied])
            return rows[wanted]

        units = self._units(participant, hour, own("competitive_offers"))
        tests, gains = own("tests"), own("gains")
        tests = tests[tests["resource"].isin(["", *units.index, *units["plant"]])]
        tests = tests.sort_values("test", key=lambda names: names.map(applied.index), kind="stable")
        plants = list(tests.loc[(tests["test"] == "conduct.water"), "resource"])
        flagged = [name for name in units.index if not plants and is_among(name, finding["resources"])]
        bands = self._with_own_threshold(self._bands(time, hour, flagged), finding["kind"])
        owner = np.searchsorted(market.resources.portfolios, participant)
        return Exhibit(
            key=finding["key"],
            episode=int(finding["episode"]),
            time=time,
            hours=hours,
            day=self._day,
            participant=participant,
            resources=finding["resources"],
            kind=finding["kind"],
            reliable=finding["reliable"],
            caveats=finding["caveats"],
            figures={name: finding[name] for name in FIGURES},
            tests=tests[_TESTS].reset_index(drop=True),
            units=units,
            bands=bands,
            period=int(history.time_of_day(market.clock)[hour]) if history else 0,
            gains=gains.loc[gains["resource"].isin([POSITIONS, *units.index]), _GAINS],
            unlisted_gain=_unlisted_gain(tests, own("counterfactuals"), gains),
            sold_mw=float(market.sold_forward[hour, owner]),
            best_alternative=float(market.best_alternative[hour]) if "conduct.import" in applied else np.nan,
            prices=own("counterfactuals", hours)[_PRICES].head(hours if finding["kind"] == WATER else 0),
            water=pd.concat([pd.DataFrame(columns=_WATER), *self._water(plants, own("reallocation", hours))])[_WATER],
            ratios=self._ratios(participant, plants),
            borrowed=self._borrowed(participant, units, bands, plants),
        )

    def _units(self, participant: str, hour: int, replaced: pd.DataFrame) -> pd.DataFrame:
        market, resources = self._market, self._market.resources
        units: pd.DataFrame = pd.DataFrame(
            {
                "plant": resources.plant,
                "intertie": np.where(resources.trades, resources.intertie, ""),
                "fuel": resources.fuel,
                "generates": resources.generates,
                "sign": resources.sign,
                "minimum": resources.minimum,
                "min_run_hours": resources.rows["min_run_hours"].to_numpy(),
                "costed": market.costs.known[hour],
                "offered_mw": market.binding_offers.quantity[hour],
                "available_mw": market.availability[hour],
            },
            index=resources.index,
        )[resources.active & (resources.portfolio == participant)]
        return units.assign(restored_mw=replaced.groupby("resource")["mw"].max())

    def _bands(self, time: int, hour: int, flagged: list[str]) -> pd.DataFrame:
        market, rows = self._market, self._rows("references", time)
        rows = rows.loc[rows["resource"].isin(flagged), _BANDS].reset_index(drop=True)
        resource = np.asarray(market.resources.index.get_indexer(pd.Index(rows["resource"])), dtype=np.int64)
        at = ((rows["from_mw"] + rows["to_mw"]) / 2).to_numpy()
        middle, generates = at, market.resources.generates[resource]
        if history := self._sources.history:
            bands = history.bands(market)
            middle = np.where(generates, bands.middle[bands.holding(resource, at)], at)
        # Every lamination is tested, however thin, so a band shows its dearest.
        offered, top = market.binding_offers.quantity[hour, resource], rows["to_mw"].to_numpy()
        top = np.where(generates & (offered > rows["from_mw"]), np.minimum(top, offered), top)
        offer = market.binding_offers.price_at(np.full(len(rows), hour), resource, top)
        return rows.assign(middle=middle, offer=offer)

    def _with_own_threshold(self, bands: pd.DataFrame, kind: str) -> pd.DataFrame:
        """A run stores one threshold for a band, though each type of mitigation may have its own."""
        rules = self._sources.rulebook
        percent, amount = (f"{kind}.conduct_{part}" for part in ("percent", "amount"))
        if percent not in rules.parameters:
            return bands.assign(threshold=np.nan) if f"{kind}.ratio" in rules.parameters else bands
        most = rules.number(amount) if amount in rules.parameters else np.inf
        return bands.assign(threshold=raised(bands["level"].to_numpy(), rules.number(percent), most))

    def _water(self, plants: list[str], revised: pd.DataFrame) -> Iterator[pd.DataFrame]:
        if not plants:
            return
        names = plant_names(self._sources.inputs)
        every, ahead = Plants(self._market, names), self._observed.at(PRE_DISPATCH)
        stages = {
            REAL_TIME: Allocation.of(self._observed, every),
            PRE_DISPATCH: Allocation.of(ahead, every, ahead.market.named("prices", "schedules", "demand")),
        }
        for plant in plants:
            moved = revised[revised["plant"] == plant].set_index("time")["revised_mw"]
            for stage, allocation in stages.items():
                place, times = names.get_loc(plant), self._market.clock.times
                if not np.isnan(allocation.waer[0, place]):
                    yield pd.DataFrame(
                        {
                            "plant": plant,
                            "stage": stage,
                            "time": times,
                            "price": allocation.price,
                            "actual_mw": allocation.actual[:, place],
                            "available_mw": allocation.available[:, place],
                            "revised_mw": moved.reindex(times).to_numpy() if stage == REAL_TIME else np.nan,
                        }
                    )

    def _ratios(self, participant: str, plants: list[str]) -> pd.DataFrame:
        if not plants:
            return pd.DataFrame(columns=_RATIOS)
        rows, first = self._sources.ratios, self._day - DAY * self._sources.days("elg.days")
        within = rows["date"].between(first.isoformat(), self._day.isoformat())
        return rows.loc[within & rows["plant"].isin(plants) & (rows["participant"] == participant), _RATIOS]

    def _borrowed(
        self, participant: str, units: pd.DataFrame, bands: pd.DataFrame, plants: list[str]
    ) -> frozenset[str]:
        def of_rivals(column: str, *windows: str) -> set[str]:
            first = self._day - DAY * self._sources.days(*windows)
            return self._sources.ownership.names(column, participant, first, self._day, own=False)

        derived = bands.loc[(bands["method"] == "import_index") & bands["observations"].notna(), "resource"]
        shared_ties = units.index[units["intertie"].isin(of_rivals("intertie", "imports.days"))]
        bought = of_rivals("resource", "reference.days", "physical.days") & set(units.index)
        return frozenset(bought | (set(derived) & set(shared_ties)) | (of_rivals("plant", "elg.days") & set(plants)))
