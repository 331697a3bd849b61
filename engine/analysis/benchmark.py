"""The competitive benchmark of a few days, by the hour: the price at cost, mark-up, output gap and suppliers' leverage.

Each figure that rests on cost is a range, from the low and the high proxies. With real costs its two ends are equal.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analysis.residual_demand import leverage
from engine.arrays import Bools, Floats, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.outcome import Outcome
from engine.market.proxy_costs import ProxyCosts, stores_energy
from engine.market.tables import SYSTEM
from engine.results.tables import declared
from engine.screens.costed_offers import CostedOffers, lerner_index
from engine.tolerance import reaches

_AT_COST = """price:price published_price:price cost_price_low:price cost_price_high:price markup_low:percent
    markup_high:percent output_gap_low_mw:mw output_gap_high_mw:mw known_share:percent proxy_share:percent
    stored_share:percent uncosted_share:percent"""
_POWER = "output_mw:mw hedged_mw:mw ability:price incentive:price"
HOURS = declared(
    "benchmark",
    "An hour's price beside the price at cost, in the whole market or a zone",
    f"time:time location demand_mw:mw offered_mw:mw spare_mw:mw {_AT_COST} false_shortage:flag",
)
SUMMARY = declared(
    "benchmark_summary",
    "The price beside the price at cost over the period, in the whole market or a zone",
    f"location hours:count {_AT_COST} model_error:percent tight_share:percent",
)
SUPPLIERS = declared(
    "market_power",
    "A supplier's ability and incentive to raise an hour's price, and its output gap",
    f"time:time location participant {_POWER} output_gap_low_mw:mw output_gap_high_mw:mw",
)
SUPPLIER_SUMMARY = declared(
    "market_power_summary",
    "The same over the period",
    f"""location participant hours:count {_POWER} mean_ability:price mean_incentive:price output_gap_low_mwh:mw
    output_gap_high_mwh:mw""",
)
BENCHMARK_TABLES = HOURS, SUMMARY, SUPPLIERS, SUPPLIER_SUMMARY
UNREPRODUCED = 25.0
"""With a `model_error` above this, the model's mark-up says nothing of the market's, and none is given."""
TIGHT = 2.0
"""With less than this percentage of demand to spare, a competitive price too could be far above any unit's cost."""
_SHARES = "known_share", "proxy_share", "stored_share", "uncosted_share"


@dataclass(frozen=True)
class Window:
    observed: Actuals
    cheap: CostedOffers
    dear: CostedOffers

    @classmethod
    def of(cls, observed: Actuals) -> "Window":
        proxies = ProxyCosts.of(observed.market)
        cheap = CostedOffers.of(observed, proxies.low)
        return cls(observed, cheap, CostedOffers.of(observed, proxies.high) if cheap.by_proxy.any() else cheap)

    @property
    def _zones(self) -> dict[str, Bools]:
        """The resources in each zone. A market that is cleared at one price has only the system."""
        market = self.observed.market
        if not (market.inputs.network.zonal and self.observed.simulator.as_offered.nodal):
            return {SYSTEM: np.ones(len(market.resources), dtype=bool)}
        return {name: market.zone == index for index, name in enumerate(market.inputs.network.buses)}

    def hours(self) -> pd.DataFrame:
        observed, market, cheap = self.observed, self.observed.market, self.cheap
        resources, by_hour, zones = market.resources, market.clock.by_hour, self._zones
        offered, costed = observed.simulator.as_offered, cheap.mw.any(axis=1)
        low = cheap.cleared() if costed.any() else offered
        high = low if self.dear is cheap else self.dear.cleared()
        supply = market.binding_offers.quantity * ~resources.buys
        proxied, with_cost = cheap.mw_by_resource(cheap.by_proxy), cheap.mw_by_resource(~np.isnan(cheap.cost))
        stored = (supply - with_cost) * stores_energy(resources)
        parts = with_cost - proxied, proxied, stored, np.maximum(supply - with_cost - stored, 0)

        def rows(name: str, inside: Bools, zone: int | None) -> pd.DataFrame:
            def price_of(outcome: Outcome) -> Floats:
                return outcome.price if zone is None or not outcome.nodal else outcome.nodal.price[..., zone]

            def total(mw: Floats) -> Floats:
                return by_hour(np.asarray(mw[:, inside].sum(axis=1)))

            demand = market.demand if zone is None else market.conditions.load[..., zone]
            published = market.published_for_load if zone is None else market.published_for_buses[..., zone]
            price = by_hour(price_of(offered).mean(axis=1))
            ends = [by_hour(np.where(costed, price_of(each).mean(axis=1), np.nan)) for each in (low, high)]
            # Cheaper offers lower the cost of supply, but on a network they may raise the price at some place.
            least, most = np.minimum(*ends), np.maximum(*ends)
            gaps = (total(each.gap_by_resource) for each in (self.dear, cheap))
            gap_low, gap_high = (np.where(total(with_cost) > 0, gap, np.nan) for gap in gaps)
            cap = market.settings.price_cap
            unconfirmed = offered.short & reaches(price_of(offered), cap) & ~reaches(published, cap)
            columns = {
                "time": market.clock.hourly.times,
                "location": name,
                "demand_mw": by_hour(demand.mean(axis=1)),
                "offered_mw": total(supply),
                "spare_mw": total(np.maximum(supply - np.maximum(offered.mean_mw, 0) * ~resources.buys, 0)),
                "price": price,
                "published_price": by_hour(published.mean(axis=1)),
                "cost_price_low": least,
                "cost_price_high": most,
                "markup_low": lerner_index(price, most),
                "markup_high": lerner_index(price, least),
                "output_gap_low_mw": gap_low,
                "output_gap_high_mw": gap_high,
                **{share: 100 * ratio(total(mw), total(supply)) for share, mw in zip(_SHARES, parts, strict=True)},
                "false_shortage": by_hour(np.asarray(unconfirmed.any(axis=1)), np.any),
            }
            return HOURS.frame(columns).dropna(subset="price")

        local = [rows(name, inside, zone) for zone, (name, inside) in enumerate(zones.items()) if len(zones) > 1]
        every = pd.concat([rows(SYSTEM, np.ones(len(resources), dtype=bool), None), *local])
        return every.sort_values("time", kind="stable")

    def suppliers(self) -> pd.DataFrame:
        market, pieces = self.observed.market, []
        resources, by_hour = market.resources, market.clock.by_hour
        with_cost = self.cheap.mw_by_resource(~np.isnan(self.cheap.cost))
        for (name, inside), own in zip(self._zones.items(), leverage(self.observed.simulator), strict=True):
            costed, gap_low, gap_high = (
                by_hour(resources.by_portfolio(mw * inside))
                for mw in (with_cost, self.dear.gap_by_resource, self.cheap.gap_by_resource)
            )
            output = by_hour(own.output, known_mean)
            hour, owner = at = np.nonzero(by_hour(own.present, np.any) & ~np.isnan(output))
            columns = {
                "time": market.clock.hourly.times[hour],
                "location": name,
                "participant": resources.portfolios[owner],
                "output_mw": output[at],
                "hedged_mw": by_hour(own.hedged, known_mean)[at],
                "ability": by_hour(own.ability, known_mean)[at],
                "incentive": by_hour(own.incentive, known_mean)[at],
                "output_gap_low_mw": np.where(costed > 0, gap_low, np.nan)[at],
                "output_gap_high_mw": np.where(costed > 0, gap_high, np.nan)[at],
            }
            pieces.append(SUPPLIERS.frame(columns))
        return pd.concat(pieces).sort_values("time", kind="stable")


def summary(hours: pd.DataFrame) -> pd.DataFrame:
    """Prices are weighted by demand, so the mark-up is the share of what load pays that lies above the price at cost.

    A shortage that no published price confirms would swamp the rest, so such hours are left out.
    """
    rows = []
    for location, all_hours in hours[~hours["false_shortage"]].groupby("location", sort=False):
        # Like is compared with like, so both prices are of the same hours.
        costed = all_hours["cost_price_low"].notna()
        own = all_hours[costed] if costed.any() else all_hours
        prices = "price", "published_price", "cost_price_low", "cost_price_high"
        rows.append(
            {"location": location, "hours": len(own)}
            | {name: _weighted(own[name], own["demand_mw"].clip(lower=0)) for name in prices}
            | {"model_error": _model_error(own), "tight_share": _tight_share(own)}
            | {name: _weighted(own[name], own["offered_mw"]) for name in _SHARES}
            | {name: own[name].mean() for name in ("output_gap_low_mw", "output_gap_high_mw")}
        )
    found = SUMMARY.frame(pd.DataFrame(rows))
    price, least, most = (found[name].to_numpy() for name in ("price", "cost_price_low", "cost_price_high"))
    price = np.where(found["model_error"] > UNREPRODUCED, np.nan, price)
    return found.assign(markup_low=lerner_index(price, most), markup_high=lerner_index(price, least))


def _model_error(hours: pd.DataFrame) -> float:
    """The simulated price's distance from the published one, in percent of that, over the hours that have both."""
    both = hours.dropna(subset="published_price")
    price, published = (_weighted(both[name], both["demand_mw"].clip(lower=0)) for name in ("price", "published_price"))
    return float(100 * ratio(abs(price - published), abs(published)))


def _tight_share(hours: pd.DataFrame) -> float:
    """The percentage of the low mark-up, in money, that falls in hours with almost nothing to spare."""
    excess = (hours["price"] - hours["cost_price_high"]).clip(lower=0) * hours["demand_mw"].clip(lower=0)
    return float(100 * ratio(excess[100 * hours["spare_mw"] < TIGHT * hours["demand_mw"]].sum(), excess.sum()))


def _weighted(values: "pd.Series[float]", weights: "pd.Series[float]") -> float:
    return float(ratio((values * weights).sum(), weights[values.notna()].sum()))


def supplier_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """A few hours near the cap decide a mean, so the median stands beside it. The ablest come first."""
    each = rows.groupby(["location", "participant"])
    found = pd.DataFrame(
        {
            "hours": each.size(),
            **{name: each[name].mean() for name in ("output_mw", "hedged_mw")},
            **{name: each[name].median() for name in ("ability", "incentive")},
            **{f"mean_{name}": each[name].mean() for name in ("ability", "incentive")},
            **{f"output_gap_{end}_mwh": each[f"output_gap_{end}_mw"].sum(min_count=1) for end in ("low", "high")},
        }
    )
    return SUPPLIER_SUMMARY.frame(found.sort_values(["ability", "mean_ability"], ascending=False).reset_index())
