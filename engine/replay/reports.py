"""A replay as result tables. A second strategy stands beside the first, in the columns that start with `against`."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats, ratio
from engine.market.tables import PRODUCTS
from engine.market.time_axis import day_of, local_times
from engine.replay.fit import Fit
from engine.replay.history import INTERVAL, PER_HOUR
from engine.replay.notes import notes
from engine.replay.simulation import Replay
from engine.replay.strategy import ENERGY
from engine.results.tables import RESULTS, Result
from engine.tolerance import exceeds

TABLES = tuple(name for name in RESULTS if name.startswith("replay"))

_MONEY = ("credit", "cmsc", "operating_profit")
_PERIODS = {"replay_hours": "time", "replay_days": "date", "replay_months": "month", "replay_profile": "hour_ending"}


def _figures(replay: Replay) -> dict[str, Floats]:
    """By interval and product."""
    return {
        "market_price": replay.history.market,
        "shadow_price": replay.history.shadow,
        "schedule_mw": replay.instructions.schedule,
        "dispatch_mw": replay.instructions.dispatch,
        **vars(replay.settlement),
    }


def totals(replay: Replay) -> dict[str, float]:
    """The headline figures of one strategy."""
    done = replay.instructions
    money = {name: float(values.sum()) for name, values in vars(replay.settlement).items()}
    constrained, profit = done.dispatch[:, 0] - done.schedule[:, 0], money["operating_profit"]
    figures = money | {
        "cmsc_share_percent": float(100 * ratio(money["cmsc"], profit if exceeds(profit, 0) else 0.0)),
        "energy_mwh": done.dispatch[:, 0].sum() / PER_HOUR,
        "reserve_mwh": done.dispatch[:, 1:].sum() / PER_HOUR,
        "constrained_on_mwh": np.maximum(constrained, 0).sum() / PER_HOUR,
        "constrained_off_mwh": np.maximum(-constrained, 0).sum() / PER_HOUR,
        "dispatch_changes": exceeds(np.abs(_moves(replay)[:, 0]), 0).sum(),
    }
    return {name: float(value) for name, value in figures.items()}


def _moves(replay: Replay) -> Floats:
    """Each instruction less the one before. The unit starts with no reserve."""
    done = replay.instructions
    return np.diff(done.dispatch, axis=0, prepend=[[done.before[0], *np.zeros(len(PRODUCTS) - 1)]])


@dataclass(frozen=True)
class Reports:
    replay: Replay
    against: Replay | None = None

    def result(self) -> Result:
        tables = {name: self.table(name) for name in TABLES}
        tables["summary"] = pd.DataFrame(self.summary.items(), columns=["key", "value"], dtype=object)
        tables["notes"] = RESULTS["notes"].frame({"note": self.notes})
        return Result(tables)

    def table(self, name: str) -> pd.DataFrame:
        """One of `TABLES`."""
        if name in _PERIODS:
            return RESULTS[name].frame(self._rolled_up(_PERIODS[name]))
        makers = {
            "replay": self._intervals,
            "replay_totals": self._by_product,
            "replay_events": self._events,
            "replay_comparison": self._comparison,
        }
        return RESULTS[name].frame(makers[name]())

    @cached_property
    def notes(self) -> list[str]:
        return notes(self.replay, self.against)

    @cached_property
    def summary(self) -> dict[str, Any]:
        history, fit = self.replay.history, Fit.of(self.replay)
        first, last = (day_of(history.times[end], history.settings.timezone).isoformat() for end in (0, -1))
        figures: dict[str, Any] = {"from": first, "to": last, "stage": history.stage}
        figures |= {"strategy": self.replay.strategy.name, "location": self.replay.strategy.location}
        figures |= {"hours": len(history) / PER_HOUR, "intervals": len(history), **totals(self.replay)}
        if fit:
            figures |= {f"fit_{name}": float(value) for name, value in asdict(fit).items()}
        if self.against:
            figures["against"] = self.against.strategy.name
            figures |= {f"against_{name}": value for name, value in totals(self.against).items() if name in _MONEY}
        return {key: value for key, value in figures.items() if not pd.isna(value)}

    @cached_property
    def _products(self) -> list[int]:
        offered = {*self.replay.strategy.products, *(self.against.strategy.products if self.against else ())}
        return sorted(map(PRODUCTS.index, offered))

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """By interval and product."""
        columns = _figures(self.replay)
        if self.against:
            columns |= {f"against_{name}": _figures(self.against)[name] for name in ("dispatch_mw", *_MONEY)}
        return columns

    def _intervals(self) -> dict[str, Any]:
        history, products = self.replay.history, self._products
        actual = np.where(np.array(products) == 0, history.actual[:, None], np.nan)
        return {
            "time": np.repeat(history.times, len(products)),
            "product": np.tile(np.array(PRODUCTS, dtype=object)[products], len(history)),
            "actual_mw": actual.ravel(),
        } | {name: values[:, products].ravel() for name, values in self._columns.items()}

    def _by_product(self) -> dict[str, Any]:
        sums = {name: values[:, self._products].sum(axis=0) for name, values in self._columns.items()}
        energy = {f"{name}h": total / PER_HOUR for name, total in sums.items() if name.endswith("_mw")}
        money = {name: total for name, total in sums.items() if name.endswith(_MONEY)}
        return {"product": [PRODUCTS[product] for product in self._products]} | energy | money

    @cached_property
    def _wide(self) -> pd.DataFrame:
        """By interval. A column that names no product is of energy if MW or a price, and of all products if money."""
        wide = {"actual_mw": self.replay.history.actual}
        for name, values in self._columns.items():
            wide[name] = values.sum(axis=1) if name.endswith(_MONEY) else values[:, 0]
            for product in self._products:
                if (own := f"{PRODUCTS[product]}_{name}") in RESULTS["replay_hours"].columns:
                    wide[own] = values[:, product]
        return pd.DataFrame(wide)

    def _rolled_up(self, key: str) -> pd.DataFrame:
        """Prices and MW are means, and money is summed. The profile gives money for an hour, on average."""
        history = self.replay.history
        hours, hour = np.unique(history.times - INTERVAL * self.replay.offers.place_in_hour, return_inverse=True)
        clock = local_times(hours, history.settings.timezone).tz_localize(None)
        labels: Any
        if key in ("date", "month"):
            labels = np.datetime_as_string(
                clock.to_numpy().astype("datetime64[D]" if key == "date" else "datetime64[M]")
            )
        else:
            labels = hours if key == "time" else clock.hour.to_numpy() + 1
        distinct, group = np.unique(labels, return_inverse=True)
        groups = self._wide.groupby(group[hour])
        rows, money = groups.mean(), [name for name in self._wide.columns if name.endswith(_MONEY)]
        rows[money] = rows[money] * PER_HOUR if key == "hour_ending" else groups[money].sum()
        rows[key], rows["intervals"] = distinct, groups.size()
        return rows

    def _events(self) -> dict[str, Any]:
        done, moves = self.replay.instructions, _moves(self.replay)
        blocked = np.zeros(moves.shape, dtype=bool)
        blocked[:, 0] = done.filtered
        interval, product = at = np.nonzero(exceeds(np.abs(moves), 0) | blocked)
        before, after = (
            done.dispatch[at] - moves[at],
            np.where(blocked[at], done.unfiltered[interval], done.dispatch[at]),
        )
        kinds = {
            "filtered": blocked[at],
            "start": ~exceeds(before, 0),
            "stop": ~exceeds(after, 0),
            "up": after > before,
        }
        return {
            "time": self.replay.history.times[interval],
            "product": np.array(PRODUCTS, dtype=object)[product],
            "event": np.select(list(kinds.values()), list(kinds), "down"),
            "from_mw": before,
            "to_mw": after,
            "shadow_price": self.replay.history.shadow[at],
            "ramp_limited": done.ramp_limited[interval] & (product == PRODUCTS.index(ENERGY)),
        }

    def _comparison(self) -> dict[str, Any] | None:
        if not self.against:
            return None
        own, other = pd.Series(totals(self.replay)), pd.Series(totals(self.against))
        return {"figure": own.index, "value": own, "against": other, "difference": own - other}
