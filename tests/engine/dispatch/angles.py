"""Random grids with round numbers, and a second model of their dispatch that shares no code with the engine.

It has bus angles where the engine has shift factors, and it finds prices by solving again with a little more load.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, minimize

CAP, FLOOR = 1000, -500
PRODUCTS = ("or10s", "or10n", "or30")
_PENALTY = 100 * CAP
_NUDGE = 1e-3


@dataclass
class Grid:
    load: np.ndarray
    branches: list
    """From, to, reactance, limit."""
    units: list
    """Bus, whether it bids, and laminations of price and size."""
    interface: tuple
    """Weights by branch, and the limit."""
    reserve_offers: list
    """Unit, product, price, size."""
    required: list

    @classmethod
    def random(cls, seed, reserves=False):
        """Round numbers put many on an edge, on a limit, in a tie, short, or in islands."""
        rng = np.random.default_rng(seed)
        count = int(rng.integers(2, 7))
        ends = [(bus, int(rng.integers(bus))) for bus in range(1, count) if bus == 1 or rng.random() < 0.92]
        ends += [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(rng.integers(0, 4))]
        branches = [(*pair, rng.choice([0.1, 0.1, 0.2]), rng.choice([10, 20, 30, 40, np.inf])) for pair in ends]
        units = []
        for number in range(rng.integers(3, 9)):
            bids = number > 0 and rng.random() < 0.15
            prices = sorted(rng.choice([-10, 0, 0, 20, 20, 30, 50], rng.integers(1, 3)).tolist(), reverse=bids)
            units.append((int(rng.integers(count)), bids, [(price, 10.0 * rng.integers(1, 6)) for price in prices]))
        weights = rng.choice([0, 1, -1], len(branches)) * (rng.random() < 0.4)
        offers, required = [], []
        if reserves:
            pairs = [(unit, product) for unit in range(len(units)) for product in range(3) if rng.random() < 0.4]
            for unit, product in pairs or [(0, 0)]:
                price, capacity = rng.choice([0, 0, 2, 5]), sum(size for _, size in units[unit][2])
                offers.append((unit, product, price, min(10.0 * rng.integers(1, 4), capacity)))
            required = np.cumsum(10.0 * rng.integers(0, 3, 3)).tolist()
        load = rng.choice([-10.0, 0, 0, 10, 20, 20, 30, 40], count)
        return cls(load, branches, units, (weights, 20.0), offers, required)

    def tables(self, seed=None):
        """With a seed, under other names, in another order, and with some branches turned round."""
        rng = np.random.default_rng(seed)

        def names(letter, count):
            return [f"{letter}{number}" for number in (range(count) if seed is None else rng.permutation(count))]

        bus, unit, line = names("N", len(self.load)), names("G", len(self.units)), names("L", len(self.branches))
        turned = [seed is not None and rng.random() < 0.5 for _ in line]
        tables = {
            "buses": [{"bus": name} for name in bus],
            "demand": [{"time": 0, "zone": name, "mw": mw} for name, mw in zip(bus, self.load, strict=True)],
            "branches": [
                {"branch": name, "from_bus": bus[b if turn else a], "to_bus": bus[a if turn else b], "reactance": x}
                | ({"limit_mw": limit} if limit < np.inf else {})
                for name, turn, (a, b, x, limit) in zip(line, turned, self.branches, strict=True)
            ],
            "interfaces": [
                {"interface": "I", "branch": name, "weight": -weight if turn else weight, "limit_mw": self.interface[1]}
                for name, turn, weight in zip(line, turned, self.interface[0], strict=True)
                if weight
            ],
            "reserve_requirements": [{"product": p, "mw": mw} for p, mw in zip(PRODUCTS, self.required, strict=False)],
            "offers": [
                {"resource": unit[number], "product": PRODUCTS[product], "price": price, "mw": mw}
                for number, product, price, mw in self.reserve_offers
            ],
            "resources": [],
        }
        for name, (at, bids, steps) in zip(unit, self.units, strict=True):
            tops, kind = np.cumsum([size for _, size in steps]), "load" if bids else "generator"
            row = {"resource": name, "participant": name, "bus": bus[at], "kind": kind, "capacity_mw": tops[-1]}
            tables["resources"].append(row)
            tables["offers"] += [
                {"resource": name, "price": p, "mw": mw} for (p, _), mw in zip(steps, tops, strict=True)
            ]
        if seed is not None:
            tables = {name: [rows[at] for at in rng.permutation(len(rows))] for name, rows in tables.items()}
        return tables | {"market": {"price_cap": CAP, "price_floor": FLOOR}}, bus, unit, line

    def _programme(self, load, required):
        """Columns: laminations (of a bid, the part given up), reserves, shortages, unserved, surplus, angles."""
        count = len(load)
        steps = [(number, bus, *step) for number, (bus, _, own) in enumerate(self.units) for step in own]
        columns = [(price, size) for *_, price, size in steps + self.reserve_offers]
        columns += [(CAP, mw + 1) for mw in required]
        # Added load may go unserved even at a bus that has negative load.
        columns += [(_PENALTY, max(was, 0) + now - was) for was, now in zip(self.load, load, strict=True)]
        columns += [(_PENALTY, max(-mw, 0)) for mw in self.load]
        width, eye = len(columns) + count, np.eye(len(columns) + count)
        flows = np.array([(eye[width - count + a] - eye[width - count + b]) / x for a, b, x, _ in self.branches])
        balance, need = eye[-3 * count : -2 * count] - eye[-2 * count : -count], load.copy()
        for place, (number, bus, _, size) in enumerate(steps):
            balance[bus, place] = 1
            need[bus] += size * self.units[number][1]
        for (a, b, *_), flow in zip(self.branches, flows, strict=True):
            balance[a] -= flow
            balance[b] += flow
        limited = [(flow, limit) for flow, (*_, limit) in zip(flows, self.branches, strict=True) if limit < np.inf]
        limited.append((self.interface[0] @ flows, self.interface[1]))
        rows = [(sign * flow, limit) for flow, limit in limited for sign in (1, -1)]
        for number, (*_, own) in enumerate(self.units):
            places = [place for place, each in enumerate(steps + self.reserve_offers) if each[0] == number]
            rows.append((eye[places].sum(axis=0), sum(size for _, size in own)))
        for product, mw in enumerate(required):
            places = [len(steps) + place for place, offer in enumerate(self.reserve_offers) if offer[1] <= product]
            rows.append((-eye[[*places, len(steps) + len(self.reserve_offers) + product]].sum(axis=0), -mw))
        return {
            "c": np.array([cost for cost, _ in columns] + [0] * count, dtype=float),
            "bounds": [(0, size) for _, size in columns] + [(None, None)] * count,
            "A_eq": balance,
            "b_eq": need,
            "A_ub": np.array([row for row, _ in rows]),
            "b_ub": np.array([limit for _, limit in rows]),
        }

    def least_cost(self, more_load=0.0, more_reserve=0.0):
        return linprog(**self._programme(self.load + more_load, np.add(self.required, more_reserve))).fun

    def prices(self):
        base = self.least_cost()
        slopes = [(self.least_cost(more) - base) / _NUDGE for more in _NUDGE * np.eye(len(self.load))]
        return np.clip(slopes, FLOOR, CAP)

    def reserve_prices(self):
        base = self.least_cost()
        slopes = [(self.least_cost(0.0, more) - base) / _NUDGE for more in _NUDGE * np.triu(np.ones((3, 3)))]
        return np.minimum(slopes, CAP)

    def evenest(self):
        """By unit, the MW in the least-cost dispatch with the least sum of MW² / size, by a general optimiser."""
        lp = self._programme(self.load, self.required)
        best = linprog(**lp)
        weight = np.array([1 / size if size else 0.0 for _, size in lp["bounds"]])
        priced = np.abs(best.lower.marginals + best.upper.marginals) > 1e-7
        binding = np.abs(best.ineqlin.marginals) > 1e-7
        held = np.vstack([lp["A_eq"], lp["A_ub"][binding], np.eye(len(weight))[priced | (weight == 0) & _sized(lp)]])
        _, strengths, directions = np.linalg.svd(held)
        free = directions[(strengths > 1e-9).sum() :].T
        sized = np.flatnonzero(weight)
        limits = np.vstack([-lp["A_ub"], np.eye(len(weight))[sized], -np.eye(len(weight))[sized]])
        room = limits @ best.x + np.concatenate([lp["b_ub"], 0 * sized, 1 / weight[sized]]) + 1e-9
        found = minimize(
            lambda move: weight @ (best.x + free @ move) ** 2,
            np.zeros(free.shape[1]),
            jac=lambda move: 2 * free.T @ (weight * (best.x + free @ move)),
            constraints={
                "type": "ineq",
                "fun": lambda move: room + limits @ free @ move,
                "jac": lambda _: limits @ free,
            },
            method="SLSQP",
            options={"ftol": 1e-11, "maxiter": 300},
        )
        taken, mw = iter(best.x + free @ found.x), []
        for _, bids, steps in self.units:
            total = sum(next(taken) for _ in steps)
            mw.append(sum(size for _, size in steps) - total if bids else total)
        return mw


def _sized(programme):
    return np.array([size is not None for _, size in programme["bounds"]])
