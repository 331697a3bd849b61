"""The reference offer index of imports, by intertie and band (Ontario framework, section 3.2.2 and Appendix B)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from engine.arrays import Bools, Floats, Ints, known_mean, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.market.curves import EDGE
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import EXPORT, IMPORT
from engine.market.tables import PRE_DISPATCH
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.tolerance import exceeds, reaches

Moments = tuple[Floats, Floats, Floats]
"""By intertie and band: the count, mean and sample variance of the offer ratios."""


def best_alternative(market: Market) -> Floats:
    """By period, the highest neighbouring price, from pre-dispatch where the case tells the stages apart."""
    ahead = market.at(PRE_DISPATCH).best_alternative
    return np.where(np.isnan(ahead), market.best_alternative, ahead)


@dataclass(frozen=True)
class Index:
    """One day's index. Each array goes by intertie and band."""

    roi: Floats
    threshold: Floats
    deviation: Floats
    observations: Floats
    given: Bools


class ImportHistory:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self._size = rules, rules.number("imports.band_mw")
        versions = inputs.table("resources")
        imports = versions[versions["kind"] == "import"]
        self.interties = pd.Index(sorted({*imports["intertie"].where(imports["intertie"] != "", imports["resource"])}))
        self.ever = np.isin(np.unique(versions["resource"]), imports["resource"])
        """By resource: it is an import on some day."""
        self._columns = np.flatnonzero(self.ever)
        given = inputs.table("import_indices")
        largest = max([0.0, *imports["capacity_mw"], *given["from_mw"]])
        # The last band takes whatever a stated availability lets past every capacity.
        self.bands = int(largest // self._size) + 2
        given = given[given["intertie"].isin(self.interties)].sort_values("from_mw")
        self._given_at = self.interties.get_indexer(pd.Index(given["intertie"])), self.band(given["from_mw"].to_numpy())
        self._given = given[["roi", "threshold"]].to_numpy().T
        priced = inputs.days("external_prices")
        self._since = priced[0].toordinal() if priced else 0
        self._ratios, self._cells = (Rolling(len(self._columns), rules.integer("imports.days")) for _ in range(2))
        self._days_held = DaysHeld(HistoryStandard.of(rules), rules.integer("imports.days"))

    def comparable(self, alternative: Floats) -> Bools:
        """A ratio to a price near zero says nothing of an offer."""
        return reaches(alternative, self._rules.number("imports.min_alternative")) & exceeds(alternative, 0.0)

    def band(self, mw: Floats) -> Ints:
        return np.minimum((mw + EDGE) // self._size, self.bands - 1).astype(np.int64)

    def intertie(self, market: Market, resource: Ints) -> Ints:
        return np.asarray(self.interties.get_indexer(pd.Index(market.resources.intertie[resource])), dtype=np.int64)

    def short_window(self, ordinals: Ints) -> Ints:
        """For some days: the days of history that there are, where fewer than the rule asks for; otherwise -1."""
        days = np.maximum(ordinals - self._since, 0)
        return np.where(days < self._rules.integer("imports.days"), days, -1)

    def update_history(self, observed: Actuals) -> None:
        market, resources = observed.market, observed.market.resources
        alternative = best_alternative(market) if len(self._columns) else np.zeros(0)
        if not self.comparable(alternative).any():
            return
        ahead = market.at(PRE_DISPATCH)
        schedule = ahead.schedule
        if np.isnan(schedule[:, resources.trades]).any():
            schedule = np.where(np.isnan(schedule), observed.schedule, schedule)
        schedule = market.clock.over_hour(schedule)
        columns = resources.places(self._columns)
        scheduled = exceeds(schedule[:, columns], 0.0) & (resources.kind[columns] == IMPORT)
        period, column = np.nonzero(scheduled & self.comparable(alternative)[:, None])
        resource = columns[column]
        mw = schedule[period, resource]
        price = ahead.offers.price_at(period, resource, mw)
        exports = np.flatnonzero(resources.kind == EXPORT)
        equal = np.abs(schedule[period[:, None], exports] - mw[:, None]) < 1e-6
        wheeled = (equal & (resources.owner[exports] == resources.owner[resource, None])).any(axis=1)

        ratios, cells = np.full(scheduled.shape, np.nan), np.zeros(scheduled.shape)
        ratios[period, column] = np.where(reaches(price, 0.0) & ~wheeled, price / alternative[period], np.nan)
        cells[period, column] = self.intertie(market, resource) * self.bands + self.band(mw)
        clock = market.clock
        ratios, cells = clock.by_hour(ratios, known_mean), clock.by_hour(cells, np.max)
        ordinals = clock.ordinals[clock.hourly.day]
        self._ratios.add(ordinals, ratios)
        self._cells.add(ordinals, np.where(np.isnan(ratios), np.nan, cells))
        self._days_held.update_history(ordinals, clock.by_hour(schedule + alternative[:, None]))

    def too_thin(self, ordinal: int, intertie: int, band: int) -> bool:
        """Whether the index derived for one band rests on too little history."""
        cells, days = self._cells.before(ordinal), self._cells.days_before(ordinal)
        pooled = self._rules.flag("imports.pool_bands")
        seen = (cells // self.bands == intertie) & (pooled | (cells % self.bands == band))
        hours = seen.any(axis=0)
        return bool(self._days_held.too_thin(ordinal, hours.sum(), np.array(len(np.unique(days[hours])))))

    def moments(self, ordinal: int, pooled: bool = False) -> Moments:
        ratios = self._ratios.before(ordinal)
        known = ~np.isnan(ratios)
        ratios, cell = ratios[known], self._cells.before(ordinal)[known].astype(np.int64)
        home = np.arange(len(self.interties) * self.bands)
        if pooled:
            cell, home = cell // self.bands, home // self.bands
        count = totals(cell, np.ones(len(cell)), len(home))
        mean = ratio(totals(cell, ratios, len(home)), count)
        variance = ratio(totals(cell, (ratios - mean[cell]) ** 2, len(home)), np.maximum(count - 1, 0), 0.0)
        shape = len(self.interties), self.bands
        return count[home].reshape(shape), mean[home].reshape(shape), variance[home].reshape(shape)

    def index(self, ordinal: int) -> Index:
        count, mean, variance = self.moments(ordinal, self._rules.flag("imports.pool_bands"))
        enough = count >= self._rules.integer("reference.min_hours")
        roi, deviation = np.where(enough, mean, np.nan), np.where(enough, np.sqrt(variance), np.nan)
        threshold = roi + self._rules.number("imports.deviations") * deviation
        given = np.zeros(roi.shape, dtype=bool)
        cell = self._given_at
        (roi[cell], threshold[cell]), deviation[cell], given[cell] = self._given, np.nan, True
        return Index(roi, threshold, deviation, count, given)

    def table(self, ordinal: int) -> pd.DataFrame:
        """The analyst's own Table B-1."""
        index = self.index(ordinal)
        intertie, band = cell = np.nonzero((index.observations > 0) | index.given)
        method = np.select([index.given[cell], np.isnan(index.roi[cell])], ["given", "too few observations"], "derived")
        return pd.DataFrame(
            {
                "intertie": self.interties[intertie],
                "from_mw": band * self._size,
                "to_mw": (band + 1) * self._size,
                "roi": index.roi[cell],
                "threshold": index.threshold[cell],
                "deviation": index.deviation[cell],
                "observations": index.observations[cell],
                "method": method,
            }
        )

    def pooling(self, by_band: Moments) -> pd.DataFrame:
        """One-way analysis of variance of each intertie's offer ratios across its bands (section B.1.1)."""
        rows = []
        significance = self._rules.number("imports.pooling_significance")
        for name, count, mean, variance in zip(self.interties, *by_band, strict=True):
            used = count >= max(2, self._rules.integer("reference.min_hours"))
            count, mean, variance, bands = count[used], mean[used], variance[used], int(used.sum())
            f_statistic = p_value = np.nan
            conclusion = "Fewer than two bands have enough observations"
            if bands > 1:
                between = count @ (mean - count @ mean / count.sum()) ** 2 / (bands - 1)
                within = (count - 1) @ variance / (count.sum() - bands)
                f_statistic = between / within if within > 1e-18 else np.nan
                p_value = (
                    scipy.special.fdtrc(bands - 1, count.sum() - bands, f_statistic)
                    if within > 1e-18
                    else float(between < 1e-18)
                )
                conclusion = (
                    "The bands differ: keep them apart" if p_value < significance else "The bands may be pooled"
                )
            rows.append((name, bands, count.sum(), f_statistic, p_value, conclusion))
        return pd.DataFrame(rows, columns=["intertie", "bands", "observations", "f_statistic", "p_value", "conclusion"])
