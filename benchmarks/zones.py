"""The `dispatch` command on zones with ramps, against nempy on the same offers.

    uv run --with nempy --with mip==1.16rc0 --with "cffi<2" python -m benchmarks.zones FOLDER [--every N]

FOLDER holds a market of zones joined by links, such as AEMO's files. The command clears all of it. nempy clears one
interval in N, starting from the command's dispatch of the interval before. It fails if their prices differ or a target
is missed.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from nempy.markets import SpotMarket

from benchmarks.baseline import Stopwatch, dispatch_command, faster
from engine.arrays import Floats
from engine.market.market import Market
from engine.run import RunRequest, simulator
from storage import api
from storage.db.case import Case

TARGET, MAX_MEGABYTES, MAX_MEDIAN_DIFFERENCE = 60, 1500, 0.5
_LOSS_POINTS = 17


@dataclass(frozen=True)
class Interval:
    """As nempy wants it. Making this is not counted against nempy."""

    zones: list[str]
    minutes: int
    units: pd.DataFrame
    volumes: pd.DataFrame
    prices: pd.DataFrame
    ramps: pd.DataFrame
    demand: pd.DataFrame
    links: pd.DataFrame
    losses: pd.DataFrame
    loss_points: pd.DataFrame
    penalty: float

    @classmethod
    def of(cls, market: Market, period: int, before: Floats) -> "Interval":
        """Storage is a generator and a load, with no ramp limit. Output that must run is offered at the floor."""
        resources, network, links = market.resources, market.inputs.network, market.links
        every = np.arange(len(resources))
        at, zones = (np.full(len(every), period), every), network.buses.to_numpy()
        sides = [
            (market.offers.of(*at), resources.names, resources.buys, resources.loss_factor),
            (market.charge_bids.of(*at), resources.names + " charging", every >= 0, resources.charge_loss_factor),
        ]
        units, volumes, prices = [], [], []
        for curves, names, buys, factor in sides:
            own = curves.total > 0
            key = {"unit": names[own], "dispatch_type": np.where(buys, "load", "generator")[own]}
            units.append(pd.DataFrame(key | {"region": zones[market.zone[own]]}))
            price = np.nan_to_num(curves.price / factor[:, None], nan=0.0)
            forced = (curves.mw <= market.must_run[period][:, None]) & ~buys[:, None]
            price = np.where(forced, market.settings.price_floor, price)
            # nempy wants every unit's bands in rising order of price.
            order = np.argsort(price, axis=1, kind="stable")
            for tables, values in (volumes, curves.widths), (prices, price):
                bands = np.take_along_axis(values, order, axis=1)[own]
                tables.append(pd.DataFrame(key | {str(band + 1): each for band, each in enumerate(bands.T)}))
        up, down = (market.ramp_rates(way)[period] * 60 for way in ("up", "down"))
        offered = market.offers.quantity[period]
        ramped = np.isfinite(up + down) & (offered > 0) & ~resources.stores
        ramps = {"unit": resources.names, "dispatch_type": np.where(resources.buys, "load", "generator")}
        # A derate is followed however steep it is.
        down = np.maximum(down, (before - offered) * market.per_hour)
        ramps |= {"initial_output": before, "ramp_up_rate": up, "ramp_down_rate": down}
        names, (forward, reverse, _, per_mw, at_zero, from_share) = (
            network.facilities[network.links],
            (values[period, 0] for values in vars(links).values()),
        )
        ends = {"from_region": zones[network.link_ends[:, 0]], "to_region": zones[network.link_ends[:, 1]]}
        points = np.linspace(-reverse - 1, forward + 1, _LOSS_POINTS).T
        return cls(
            list(zones),
            60 // market.per_hour,
            pd.concat(units, ignore_index=True),
            *(pd.concat(tables, ignore_index=True) for tables in (volumes, prices)),
            pd.DataFrame(ramps)[ramped & market.settings.ramps],
            pd.DataFrame({"region": zones, "demand": market.conditions.load[period, 0]}),
            pd.DataFrame({"interconnector": names, "min": -reverse, "max": forward} | ends),
            pd.DataFrame(
                {
                    "interconnector": names,
                    "from_region_loss_share": from_share,
                    "loss_function": list(map(_loss, at_zero, per_mw)),
                }
            ),
            pd.DataFrame(
                {
                    "interconnector": np.repeat(names, _LOSS_POINTS),
                    "loss_segment": np.tile(np.arange(_LOSS_POINTS), len(names)),
                    "break_point": points.ravel(),
                }
            ),
            100 * market.settings.price_cap,
        )

    def with_nempy(self) -> Floats:
        market = SpotMarket(self.zones, self.units, self.minutes)
        market.set_unit_volume_bids(self.volumes)
        market.set_unit_price_bids(self.prices)
        if len(self.ramps):
            market.set_unit_ramp_rate_constraints(self.ramps)
        market.set_demand_constraints(self.demand, violation_cost=self.penalty)
        market.set_interconnectors(self.links)
        market.set_interconnector_losses(self.losses, self.loss_points)
        market.dispatch()
        market.get_unit_dispatch()
        return np.asarray(market.get_energy_prices().set_index("region")["price"][self.zones])


def _loss(at_zero: float, per_mw: float) -> Callable[[float], float]:
    return lambda flow: at_zero * flow + per_mw * flow**2 / 2


def sampled(case: Path, every: int) -> Iterator[tuple[Interval, Floats]]:
    """Some intervals, each with the prices that Offerlens finds for it."""
    with Case.open(case) as opened:
        inputs, run = opened.inputs(), opened.runs()[-1]
        for days in inputs.windows(run.first, run.last):
            market = Market.of(inputs, *days, minutes=inputs.interval_minutes())
            outcome = simulator(market, RunRequest(first=run.first)).as_offered
            assert outcome.nodal
            for period in range(every // 2, len(market.clock), every):
                if not np.isnan(outcome.price[period - 1 : period + 1]).any():
                    yield Interval.of(market, period, outcome.mw[period - 1, 0]), outcome.nodal.price[period, 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=151)
    asked = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        api.import_files(case := Path(scratch) / "zones.olcase", asked.folder)
        command, megabytes, hours = dispatch_command(case)
        intervals, ours = zip(*sampled(case, asked.every), strict=True)
    intervals[0].with_nempy()  # The first call loads the solver.
    with (watch := Stopwatch()).running():
        theirs = [interval.with_nempy() for interval in intervals]
    cleared, difference = hours * 60 / intervals[0].minutes, np.abs(np.subtract(ours, theirs))
    print(f"  {1000 * command.cpu / cleared:.2f} ms of CPU for each of {cleared:,.0f} intervals")
    print(f"nempy\n  {1000 * watch.cpu / len(intervals):.0f} ms of CPU for each of {len(intervals)} intervals")
    print(f"  its prices differ by a median of {np.median(difference):.2f}; {(difference < 1).mean():.0%} are within 1")
    ratio = faster("faster an interval than nempy", watch, command, cleared / len(intervals))
    if ratio < TARGET or megabytes >= MAX_MEGABYTES or np.median(difference) > MAX_MEDIAN_DIFFERENCE:
        raise SystemExit("The prices differ, or a target is missed.")


if __name__ == "__main__":
    main()
