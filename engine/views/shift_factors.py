"""Shift factors as a table. There are too many to store, and they are quick to work out when asked for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.dispatch.solvers.topology import shift_factors
from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.network import ONE_BUS
from engine.market.time_axis import HOUR, day_of
from engine.results.tables import RESULTS

LOAD = "load"
"""Names the load-weighted reference, unless a bus has that name."""

_ROWS_PER_PIECE = 200_000


def table(
    inputs: Inputs, stage: str, time: float, facility: str | None = None, reference: str | None = None
) -> Iterator[pd.DataFrame]:
    """For the interval that holds `time`: of one facility or of all, against a bus, the load, or the case's own."""
    network, day = inputs.network, day_of(time, inputs.settings.timezone)
    if facility is not None and facility not in network.facilities:
        raise Refusal(f"There is no branch or interface {facility!r}. The branches and interfaces tables name them.")
    if reference not in (None, LOAD) and reference not in network.buses:
        raise Refusal(
            f"There is no bus {reference!r}. Give a bus as the reference, or {LOAD} for the load-weighted one."
        )
    if network is ONE_BUS:
        return iter([RESULTS["shift_factors"].frame()])
    bus = network.reference if reference is None else int(network.buses.get_indexer(pd.Index([reference]))[0])
    wanted = np.arange(len(network.facilities)) if facility is None else np.flatnonzero(network.facilities == facility)
    market = Market.of(inputs, day, day, stage)
    period, interval = market.locate(0, int(time - market.clock.start) * market.per_hour // HOUR)

    def piece(facilities: Ints) -> pd.DataFrame:
        rows = {
            "time": market.clock.interval_times(market.intervals)[period, interval],
            "facility": np.repeat(network.facilities[facilities], len(network.buses)),
            "bus": np.tile(network.buses, len(facilities)),
            "shift_factor": shift_factors(market, period, facilities, bus, interval).ravel(),
            "reference": network.buses[bus] if bus >= 0 else LOAD,
        }
        return RESULTS["shift_factors"].frame(rows)

    size = max(1, _ROWS_PER_PIECE // len(network.buses))
    return (piece(wanted[start : start + size]) for start in range(0, len(wanted), size))
