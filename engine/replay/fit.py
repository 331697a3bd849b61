"""How near a replay comes to what a real resource did."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import ratio
from engine.formatting import counted
from engine.replay.history import INTERVAL
from engine.replay.simulation import Replay
from engine.tolerance import reaches

_NEAR = 0.02
"""Of the largest hourly output."""


@dataclass(frozen=True)
class Fit:
    """The errors are those of hourly means, because actual output is seldom known more finely."""

    hours: int
    mean_error_mw: float
    bias_mw: float
    """Replayed less actual."""
    near_percent: float
    explained_percent: float
    """Of the variance of actual output; NaN if that never varied."""

    @classmethod
    def of(cls, replay: Replay) -> "Fit | None":
        rows = pd.DataFrame({"actual": replay.history.actual, "replayed": replay.instructions.dispatch[:, 0]})
        rows["hour"] = replay.history.times - INTERVAL * replay.offers.place_in_hour
        actual, replayed = rows.dropna().groupby("hour").mean().to_numpy().T
        if not len(actual):
            return None
        error = replayed - actual
        near = reaches(_NEAR * np.abs(actual).max(), np.abs(error))
        explained = 1 - float(ratio(float(np.mean(error**2)), float(actual.var().round(9))))
        return cls(len(error), float(np.abs(error).mean()), float(error.mean()), 100 * near.mean(), 100 * explained)

    def in_words(self) -> str:
        message = (
            f"Over {counted(self.hours, 'hour')}, the replay is {self.mean_error_mw:,.1f} MW from "
            f"actual output on average, and within {_NEAR:.0%} of the largest output in "
            f"{self.near_percent:.0f}% of them."
        )
        if self.explained_percent > 0:
            return f"{message} It explains {self.explained_percent:.0f}% of the variance."
        return message if np.isnan(self.explained_percent) else f"{message} A constant output would fit better."
