"""The anonymous report's episodes and findings: by day, and with ranges for prices and money.

To the public everyone is a rival. A published price is left out and a simulated one is always a range, because either
would tell a reader the hour. So would the hour's own missing supply, and a zone would narrow down the participant.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.market.time_axis import HOUR, day_of
from storage.exports.figures import Range, difference, ends, spanning

ROWS = {
    "episodes": "A participant's adjacent findings of one sort",
    "findings": "An hour (a day or more, for water) in which every test triggered. A day's are not in order of time",
}
KINDS = {
    **dict.fromkeys(("date", "first_day", "last_day"), "date"),
    **dict.fromkeys(("episode", "hours"), "count"),
    **dict.fromkeys(("price", "competitive_price", "impact", "highest_price", "largest_impact"), "price"),
    "cost_to_load": "money",
    "missing_supply_mw": "mw",
}
_EPISODES = "episode first_day last_day participant kind hours highest_price largest_impact cost_to_load status"
_FINDINGS = "date episode participant kind hours price competitive_price impact cost_to_load status"
"""A finding's key is left out: anyone with a list of names could try each against it."""


@dataclass(frozen=True)
class Figures:
    """How the report gives a price or a sum."""

    step: int
    """The width of a price's range, or 0 for exact figures."""
    demand: "pd.Series[float]"
    """By hour."""
    overcharges: pd.DataFrame
    """The `time` and `key` of each hour in which a finding cost load, which may be one of the ramp after it."""

    def price(self, price: float) -> float | Range:
        return Range.around(price, self.step) if self.step and not np.isnan(price) else price

    def cost(self, amount: float, findings: pd.DataFrame) -> float | Range:
        """Divided by the demand in its findings' hours, an exact one would give the impact."""
        if not self.step or np.isnan(amount) or amount == 0:
            return amount
        hours = {time + HOUR * at for time, count in findings[["time", "hours"]].to_numpy() for at in range(int(count))}
        hours |= set(self.overcharges["time"][self.overcharges["key"].isin(findings["key"])])
        return Range.of_sum(amount, self.demand.reindex(list(hours)).sum(), self.step)

    def of_finding(self, finding: dict[Any, Any]) -> dict[str, float | Range]:
        price, competitive = self.price(finding["price"]), self.price(finding["competitive_price"])
        impact = finding["impact"]
        if self.step and not np.isnan(impact):
            daily = finding["hours"] > 1
            impact = Range.of_sum(impact, finding["hours"], self.step) if daily else difference(price, competitive)
        cost = self.cost(finding["cost_to_load"], pd.DataFrame([finding]))
        return {"price": price, "competitive_price": competitive, "impact": impact, "cost_to_load": cost}


def _highest(figures: Iterable[float | Range]) -> float | Range:
    return spanning(*np.fmax.reduce([ends(figure) for figure in figures]))


def of(
    episodes: pd.DataFrame,
    findings: pd.DataFrame,
    labels: dict[str, str],
    figures: Figures,
    timezone: str,
    added: "pd.Series[float] | None",
) -> dict[str, pd.DataFrame]:
    """`added` is a calibrated run's missing supply by hour. Each finding and episode gets the mean of its days."""

    def day(time: float) -> str:
        return day_of(time, timezone).isoformat()

    found = [
        row | figures.of_finding(row) | {"date": day(row["time"]), "participant": labels[row["participant"]]}
        for row in findings.to_dict("records")
    ]
    found.sort(key=lambda row: (row["date"], row["episode"], [str(row[name]) for name in _FINDINGS.split()]))
    shown, rows = pd.DataFrame(found, columns=_FINDINGS.split()), []
    for episode in episodes.to_dict("records"):
        own = shown[shown["episode"] == episode["episode"]]
        rows.append(
            episode
            | {"first_day": day(episode["start"]), "last_day": day(episode["end"] - HOUR)}
            | {"highest_price": _highest(own["price"]), "largest_impact": _highest(own["impact"])}
            | {
                "cost_to_load": figures.cost(
                    episode["cost_to_load"], findings[findings["episode"] == episode["episode"]]
                )
            }
            | {name: own[name].iloc[0] for name in ("participant", "status")}
        )
    listed = pd.DataFrame(rows, columns=_EPISODES.split())
    if added is not None:
        by_day = added.fillna(0.0).groupby(added.index.map(day)).mean().round()
        shown["missing_supply_mw"] = shown["date"].map(by_day).astype(float)
        listed["missing_supply_mw"] = listed["episode"].map(
            shown.groupby("episode")["missing_supply_mw"].mean().round()
        )
    return {"episodes": listed, "findings": shown}
