"""Random zonal markets, and a plain programme for each interval that shares no code with the engine."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.engine.builder import Sketch

CAP, UNSERVED = 2000, 1e6


@dataclass
class Zones:
    zones: int
    links: list
    units: list
    demand: np.ndarray
    minutes: int
    ramps: bool
    constraints: list

    @classmethod
    def drawn(cls, seed, ring=False, ramps=True, lowest=5, steps=8, round_prices=False, constrained=False):
        random = np.random.default_rng(seed)
        zones = int(random.integers(3 if ring else 2, 5))
        pairs = [(int(random.integers(zone)), zone) for zone in range(1, zones)]
        pairs += [pairs[0]] * (seed % 2) + [(0, 1), (1, 2), (0, 2)] * ring
        links = [
            {
                "ends": pair[:: random.choice([1, -1])],
                "limit_mw": int(random.integers(2, 12)) * 10,
                "reverse_limit_mw": int(random.integers(-1, 12)) * 10,
                "loss_share": random.choice([0, 0.03]),
                "marginal_loss_per_mw": 0 if round_prices else random.choice([0, 2.5e-4, 5e-4]),
                "from_zone_loss_share": random.choice([0.5, 0.2]),
            }
            for pair in pairs
        ]

        def prices(count):
            return np.sort(random.integers(1, 6, count) * 20.0 if round_prices else random.uniform(lowest, 200, count))

        units = []
        for number in range(3 * zones + 2):
            kind = "generator" if number < 3 * zones else ("load", "storage")[number % 2 - zones % 2]
            ladder, mw = prices(4), np.cumsum(random.integers(1, 7, 2) * 10.0)
            unit = {"zone": number % zones, "kind": kind, "ramp": random.choice([np.inf, 0.5, 1.5])}
            unit["factor"] = 1.0 if round_prices else random.choice([1, 0.95, 1.02])
            unit["offer"] = (
                [] if kind == "load" else list(zip(ladder[::2] if kind == "generator" else ladder[2:], mw, strict=True))
            )
            unit["bid"] = [] if kind == "generator" else list(zip(ladder[1::-1], mw, strict=True))
            units.append(unit)
        constraints = [({0: 1.0, 1: 0.5, 3: 1.0}, {0: 0.5}, 60.0)] * constrained
        demand = random.integers(3, 18, (steps, zones)) * 10.0
        return cls(zones, links, units, demand, int(random.choice([5, 15, 30])), ramps, constraints)

    def sketch(self, start=23.5):
        """The intervals run over midnight."""
        market = Sketch(ramps=self.ramps)
        for number, link in enumerate(self.links):
            figures = {name: value for name, value in link.items() if name != "ends"}
            market.add(
                "links", link=f"L{number}", from_zone=f"Z{link['ends'][0]}", to_zone=f"Z{link['ends'][1]}", **figures
            )
        for number, unit in enumerate(self.units):
            name, columns = f"U{number:02}", {"loss_factor": unit["factor"]}
            if unit["ramp"] < np.inf:
                columns |= {"ramp_up_mw_per_minute": unit["ramp"], "ramp_down_mw_per_minute": 2 * unit["ramp"]}
            if unit["kind"] == "storage":
                columns |= {"storage_mwh": 20, "efficiency": 0.8}
            market.unit(name, name, 200, kind=unit["kind"], zone=f"Z{unit['zone']}", **columns)
            market.offer(name, None, *unit["offer"])
            market.offer(name, None, *unit["bid"], product="charge" if unit["kind"] == "storage" else "energy")
        for units, links, limit in self.constraints:
            members = {f"U{n:02}": w for n, w in units.items()} | {f"L{n}": w for n, w in links.items()}
            for member, weight in members.items():
                market.add("linear_constraints", constraint="C", member=member, weight=weight, limit_mw=limit)
        for zone in range(self.zones):
            market.demand(*self.demand[:, zone], start=start, minutes=self.minutes, zone=f"Z{zone}")
        return market

    def limits(self, dispatch):
        """For each interval, the least and most net output of each unit, given the dispatch of those before."""
        stored, before, hours = 10.0, None, self.minutes / 60
        for mw in dispatch:
            found = []
            for number, unit in enumerate(self.units):
                least, most, step = -np.inf, np.inf, unit["ramp"] * self.minutes
                if self.ramps and before is not None:
                    least, most = before[number] - 2 * step, before[number] + step
                if unit["kind"] == "load":
                    least, most = -most, -least
                if unit["kind"] == "storage":
                    least, most = np.clip([least, most], -(20 - stored) / 0.8 / hours, stored / hours)
                    stored -= hours * mw[number] * (0.8 if mw[number] < 0 else 1)
                found.append((least, most))
            yield found
            before = mw

    def least_cost(self, demand, limits, real_losses=False):
        """The cost, and each unit's net output. A link is a blend of points on its curve of losses."""
        cost, bounds, whole, rows = [], [], [], {}

        def column(price, most, entries, integer=False):
            for row, factor in entries.items():
                rows.setdefault(row, {})[len(cost)] = factor
            cost.append(price), bounds.append(most), whole.append(integer)

        def weights(kind, number, mw):
            return {
                ("constraint", each): mw * terms[kind].get(number, 0) for each, terms in enumerate(self.constraints)
            }

        for number, unit in enumerate(self.units):
            for sign, curve in (1, unit["offer"]), (-1, unit["bid"]):
                for (price, _), width in zip(curve, np.diff([0, *(mw for _, mw in curve)]), strict=True):
                    entries = {("zone", unit["zone"]): sign, ("unit", number): sign} | weights(0, number, sign)
                    column(sign * price / unit["factor"], width, entries)
        for zone in range(self.zones):
            column(UNSERVED, np.inf, {("zone", zone): 1})
            column(UNSERVED, np.inf, {("zone", zone): -1})
        for number, link in enumerate(self.links):
            slope, low, high = link["marginal_loss_per_mw"], -link["reverse_limit_mw"], link["limit_mw"]
            grid = np.arange(-9, 10) * (0.01 / slope if slope else 1000)
            flows = np.unique(np.clip(grid, low, high))
            for point, flow in enumerate(flows):
                loss, near = np.interp(flow, grid, slope * grid**2 / 2), link["from_zone_loss_share"]
                taken = flow + near * loss + link["loss_share"] * max(-flow, 0)
                given = flow - (1 - near) * loss - link["loss_share"] * max(flow, 0)
                ends = {("zone", link["ends"][0]): -taken, ("zone", link["ends"][1]): given}
                column(
                    0, 1, ends | {("one", number): 1, ("point", number, point): real_losses} | weights(1, number, flow)
                )
            for point in range(len(flows) - 1 if real_losses else 0):
                column(
                    0,
                    1,
                    {("one", number, "pair"): 1, ("point", number, point): -1, ("point", number, point + 1): -1},
                    True,
                )

        def between(kind, number, *_):
            if kind == "zone":
                return demand[number], demand[number]
            if kind == "constraint":
                return -np.inf, self.constraints[number][2]
            return limits[number] if kind == "unit" else (1, 1) if kind == "one" else (-np.inf, 0)

        matrix = np.array([[entries.get(each, 0) for each in range(len(cost))] for entries in rows.values()], float)
        constraint = LinearConstraint(matrix, *np.array([between(*row) for row in rows], float).T)
        found = milp(
            cost,
            integrality=whole,
            bounds=Bounds(0, bounds),
            constraints=constraint,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        output = dict(zip(rows, matrix @ found.x, strict=True))
        return found.fun, np.array([output["unit", number] for number in range(len(self.units))])

    def prices(self, demand, limits, real_losses=False):
        """The cost of a little more demand in each zone."""
        base = self.least_cost(demand, limits, real_losses)[0]
        more = [self.least_cost(demand + 1e-3 * each, limits, real_losses)[0] for each in np.eye(self.zones)]
        return np.clip((np.array(more) - base) / 1e-3, -CAP, CAP)
