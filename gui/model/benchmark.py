"""What is slow to work out for a whole run, and so is kept while the analyst moves from one hour or firm to another."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from engine.progress import Progress
from gui.model.cache import SingleFlightCache
from gui.model.run_view import RunView
from storage.db.case import Case
from storage.services import competitive_benchmark, participants
from storage.services.cleared import Cleared
from storage.services.competitive_benchmark import Benchmark

_Made = TypeVar("_Made")


def _kept(
    view: RunView, name: str, work: Callable[[Cleared, float, float, Progress], _Made], progress: Progress
) -> _Made:
    def make(shared: Progress) -> _Made:
        with Case.open(view.path) as case:
            return work(Cleared.of(case, view.run), -np.inf, np.inf, shared)

    return view.cached(__name__, lambda: SingleFlightCache(4)).get(name, make, progress)


def at_cost(view: RunView, progress: Progress) -> Benchmark:
    return _kept(view, "at cost", partial(competitive_benchmark.benchmark, suppliers=False), progress)


def market_power(view: RunView, progress: Progress) -> Benchmark:
    return _kept(view, "market power", partial(competitive_benchmark.benchmark, prices=False), progress)


def supply(view: RunView, progress: Progress) -> participants.Supply:
    return _kept(view, "supply", participants.supply, progress)


def price_setting(view: RunView, progress: Progress) -> pd.DataFrame:
    return _kept(view, "price setting", participants.price_setting, progress)
