"""Small markets in memory, and short ways to read what a run made of them.

Time is counted in hours from the midnight that starts `DAY_0`, a Monday. Hour -1 is the last of the day before.
"""

from collections import defaultdict
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from engine import rulebooks, run
from engine.market.source import MemorySource
from engine.market.tables import TABLES

ONTARIO, ISO_NE = "ontario-msp-2006", "iso-ne"
DAY_0 = date(2025, 1, 6)
YES, NO, EXEMPT, UNTESTABLE = "triggered", "not_triggered", "exempt", "untestable"
ONLY_ABOVE = [NO, NO, YES]
"""The outcomes of a strict test, a cent below its threshold, on it, and a cent above."""
_EMPTY = {name: table.canonical() for name, table in TABLES.items()}


def around(value, step=0.01):
    return [round(value - step, 6), value, round(value + step, 6)]


class Sketch:
    def __init__(self, day_0=DAY_0, timezone="UTC", **settings):
        self.day_0, self.rows = day_0, defaultdict(list)
        self.origin = datetime.combine(day_0, time(), ZoneInfo(timezone)).timestamp()
        for key, value in {"timezone": timezone, **settings}.items():
            self.add("market", key=key, value=str(value))

    def day(self, offset):
        return self.day_0 + timedelta(days=offset)

    def add(self, table, hour=None, **row):
        self.rows[table].append(row if hour is None else row | {"time": round(self.origin + 3600 * hour)})
        return self

    def unit(self, name, owner, mw, offer=None, cost=None, level=None, fuel="gas", **columns):
        """A resource, with a flat standing offer, a marginal cost and a flat reference level if they are given."""
        self.add("resources", resource=name, participant=owner, capacity_mw=mw, fuel=fuel, **columns)
        if offer is not None:
            self.offer(name, None, (offer, mw))
        if cost is not None:
            self.add("costs", resource=name, marginal_cost=cost)
        if level is not None:
            self.add("reference_levels", resource=name, price=level, mw=mw)
        return self

    def honest(self, name, owner, mw, cost, **columns):
        return self.unit(name, owner, mw, cost, cost, cost, **columns)

    def offer(self, name, hour, *laminations, **columns):
        for price, mw in laminations:
            self.add("offers", hour, resource=name, price=price, mw=mw, **columns)
        return self

    def demand(self, *mw, start=0, **columns):
        return self._series("demand", "mw", mw, start, columns)

    def prices(self, *prices, start=0, **columns):
        return self._series("prices", "price", prices, start, columns)

    def schedule(self, name, *mw, start=0, **columns):
        return self._series("schedules", "mw", mw, start, columns | {"resource": name})

    def available(self, name, *mw, start=0, **columns):
        return self._series("availability", "available_mw", mw, start, columns | {"resource": name})

    def _series(self, table, column, values, start, columns):
        """One value an hour, or one for each of `minutes`. None leaves a gap."""
        for step, value in enumerate(values):
            if value is not None:
                self.add(table, start + step * columns.get("minutes", 60) / 60, **{column: value}, **columns)
        return self

    def source(self):
        return MemorySource(_EMPTY | {name: TABLES[name].canonical(rows) for name, rows in self.rows.items() if rows})

    def request(self, rulebook=ONTARIO, first=0, last=None, parameters=None, **options):
        rules = rulebook and rulebooks.built_in(rulebook).changed(parameters or {})
        return run.RunRequest(rules, self.day(first), None if last is None else self.day(last), **options)

    def run(self, rulebook=ONTARIO, **options):
        return Seen(run.run(self.source(), self.request(rulebook, **options)), self.origin)

    def clear(self, **options):
        return self.run(None, **options)

    def explain(self, rulebook=ONTARIO, day=0, **options):
        """One day with every outcome kept, triggered or not."""
        return Seen(run.explain(self.source(), self.request(rulebook, **options), self.day(day)), self.origin)


class Seen:
    def __init__(self, result, origin):
        self.result, self._origin = result, origin

    def rows(self, table, at_mw=None, saying=None, **equal):
        """A table with an `hour` column, narrowed to given values, to a MW in its range and to words of its reason."""
        rows = self.result[table]
        if "time" in rows:
            rows = rows.assign(hour=(rows["time"] - self._origin) / 3600)
        if at_mw is not None:
            rows = rows[(rows["from_mw"] < at_mw) & (rows["to_mw"] >= at_mw)]
        if saying:
            rows = rows[rows["reason"].str.contains(saying, regex=False)]
        for column, value in equal.items():
            rows = rows[np.isin(rows[column], value)]
        return rows

    def one(self, table, **where):
        rows = self.rows(table, **where)
        assert len(rows) == 1, f"{len(rows)} rows of {table} match {where}:\n{rows.to_string()}"
        return rows.iloc[0]

    def column(self, table, name, **where):
        return self.rows(table, **where)[name].tolist()

    def figures(self, table, names, **where):
        """Some columns of the one row that matches."""
        return self.one(table, **where)[names.split()].tolist()

    def outcomes(self, test, hours=3, **where):
        """Of the first few hours, each of which must have one row."""
        return [self.one("tests", test=test, hour=hour, **where)["outcome"] for hour in range(hours)]

    @property
    def summary(self):
        return dict(self.result["summary"].to_numpy())

    @property
    def notes(self):
        return " ".join(self.result["notes"]["note"])


def figure_a(hours=1, **options):
    """The framework's three equal generators, of which demand needs one, over two base-load units.

    Demand ends on G1's edge, so G2 sets the competitive price of $60.
    """
    market = Sketch(**options).honest("BASE1", "Alder", 500, 10).honest("BASE2", "Birch", 500, 12)
    market.honest("G1", "Alder", 100, 30).honest("G2", "Birch", 100, 60).honest("G3", "Cedar", 100, 200)
    return market.demand(*[1100] * hours)


def figure_b(hours=1, **options):
    """G1 offers at $150 and sets the price. Alder gains 500 × 90 on BASE1 and forgoes 100 × 30 on G1: $42,000."""
    market = figure_a(hours, **options)
    for hour in range(hours):
        market.offer("G1", hour, (150, 100))
    return market
