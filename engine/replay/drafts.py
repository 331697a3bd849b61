"""Strategies to start from: a resource's real offers, or the offer inferred from its output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.market.alignment import AlignedTable, equal, indexer
from engine.market.inputs import Inputs
from engine.market.resources import Resources
from engine.market.tables import PRODUCTS, REAL_TIME, STAGES, SYSTEM
from engine.market.time_axis import DAY, TimeAxis, local_times
from engine.progress import Progress, no_progress, subrange
from engine.replay import bids, inference
from engine.replay.bids import HOURS, MAX_PAIRS, Bid, Pair, Ramp
from engine.replay.fit import Fit
from engine.replay.history import MINUTES, History, Period, check_resource
from engine.replay.simulation import replay
from engine.replay.strategy import DAYS, ENERGY, Strategy

_Curve = tuple[Pair, ...]


@dataclass(frozen=True)
class Draft:
    strategy: Strategy
    notes: list[str]
    """What was assumed, or could not be known."""


def from_offers(inputs: Inputs, resource: str, period: Period, location: str | None = None) -> Draft:
    """Each weekday takes the offers of its last day in the period."""
    check_resource(inputs, resource)
    days = inputs.days("offers") or inputs.days("prices")
    last = period.last or (max(days[1], period.first or days[1]) if days else period.first)
    if last is None:
        raise Refusal("The case has no dated offers and no prices. Import prices, or give the last day to take.")
    if period.first and period.first > last:
        raise Refusal(f"The period starts on {period.first}, after it ends on {last}. Swap the two days.")
    clock = TimeAxis(max(period.first or date.min, last - 6 * DAY), last, inputs.settings.timezone)
    row = _row(inputs, resource, last)
    stated = row[["ramp_up_mw_per_minute", "ramp_down_mw_per_minute"]].to_numpy(dtype=float)
    fast = _unlimited(float(row["capacity_mw"]))
    up, down = np.where(stated > 0, stated, fast).tolist()
    by_day = _real_offers(inputs, resource, clock, period.stage, (up, down))
    if not any(bodies[ENERGY] for bodies in by_day.values()):
        raise Refusal(
            f"{resource} offered no energy from {clock.first} to {last}. Choose other days, or infer its offer."
        )
    sets: dict[tuple[str, ...], list[str]] = {}
    for day in DAYS:
        sets.setdefault(tuple(by_day.get(day, by_day[DAYS[last.weekday()]]).values()), []).append(day)
    fields = _about(inputs, resource, clock, location) | {"name": f"{resource} as offered"}
    fields["offer_sets"] = [{"days": days, **dict(zip(PRODUCTS, each, strict=True))} for each, days in sets.items()]
    if any(any(bodies[1:]) for bodies in sets):
        fields["reserve_ramp_rate"] = up
    notes = [
        f"These are the offers of {resource} from {clock.first} to {last}, each day's standing for its weekday.",
        "Its ramp rates are those of the resources table, and the rate up serves for reserve."
        if (stated > 0).all()
        else "Ramp rates that the resources table does not give are set too fast to matter. Enter the real ones.",
    ]
    if len(by_day) < len(DAYS):
        notes.append(f"The weekdays that the period lacks take the offers of {last}.")
    return Draft(Strategy.of(fields), notes)


def inferred(
    inputs: Inputs, resource: str, period: Period, location: str | None = None, progress: Progress = no_progress
) -> Draft:
    """The energy offer that best explains a resource's output at the prices that it faced."""
    check_resource(inputs, resource)
    first, last, _ = period.with_defaults(inputs)
    fields = _about(inputs, resource, TimeAxis(max(first, last - 6 * DAY), last, inputs.settings.timezone), location)
    history = History.read(inputs, period, fields["location"], resource, subrange(progress, 0, 0.7))
    progress(0.7, "Inferring the offer")
    buys, message = fields["kind"] == "load", []
    # A market schedule answers to the market price, and is often all that a case knows of output.
    uniform = replace(history, shadow=np.where(np.isnan(history.shadow), np.nan, history.market))
    if not location and inference.unexplained(uniform, buys) < inference.unexplained(history, buys):
        message = [
            f"The market price explains this output better than prices at {fields['location']} do, so it is used."
        ]
        history, fields["location"] = replace(history, shadow=history.market), SYSTEM
    sets, notes = inference.infer(history, buys)
    fields["offer_sets"] = [{"days": days, ENERGY: bids.write(lines) + "\n"} for days, lines in sets.items()]
    strategy = Strategy.of(fields | {"name": f"{resource} as inferred"})
    if fit := Fit.of(replay([(strategy, history)])[0]):
        message.insert(0, f"{fit.in_words()} The offer was inferred from those same hours.")
    return Draft(strategy, [*message, *notes])


def plain(location: str) -> Strategy:
    """An example strategy to edit, for when there is nothing better to start from."""
    body = "1-24,,{(30,0),(30,200),(45,300),(50,450),(75,500)},{(200,3,10),(500,5,10)};\n"
    return Strategy.of({"name": "Trial offer", "location": location, "offer_sets": [{ENERGY: body}]})


def _row(inputs: Inputs, resource: str, day: date) -> "pd.Series[Any]":
    resources = Resources.on(day, inputs.table("resources"))
    return resources.rows.iloc[int(np.argmax(resources.names == resource))]


def _about(inputs: Inputs, resource: str, clock: TimeAxis, location: str | None) -> dict[str, Any]:
    """With no location given, the nearest that has prices: the resource's own, its plant's, its bus or its zone."""
    row = _row(inputs, resource, clock.last)
    if not location:
        priced = set(inputs.source.rows("prices", clock.start, clock.end)["location"].unique())
        location = next((name for name in row[["resource", "plant", "bus", "zone"]] if name in priced), SYSTEM)
    kind = "load" if row["kind"] in ("load", "export") else "generator"
    return {"kind": kind, "location": location, "resource": resource, "adjust_for_capability": True}


def _unlimited(mw: float) -> float:
    """A ramp rate that crosses so many MW in one interval."""
    return float(max(np.ceil(mw / MINUTES), 1))


def _real_offers(
    inputs: Inputs, resource: str, clock: TimeAxis, stage: str | None, rates: tuple[float, float]
) -> dict[str, dict[str, str]]:
    """By weekday and product, a bid body. With no stage given, each hour takes the latest in which it has an offer."""
    rows, curves = inputs.source.curves("offers", clock.start, clock.end)
    series = np.where(equal(rows["resource"], resource), indexer(rows["product"], pd.Index(PRODUCTS)), -1)
    holder = np.full((len(clock), len(PRODUCTS)), -1)
    for each in [stage] if stage and stage != REAL_TIME else STAGES[::-1]:
        holder = np.where(
            holder >= 0, holder, AlignedTable.align(clock, rows, series, len(PRODUCTS), each).row_index[:, 0]
        )
    numbers = np.append(rows["curve"].to_numpy(dtype=np.int64), -1)[holder]
    shapes: dict[int, _Curve] = {-1: ()}
    for number in set(numbers.ravel().tolist()) - {-1}:
        _, prices, quantities = curves.take(np.array([number])).laminations()
        if len(prices) >= MAX_PAIRS:
            raise Refusal(
                f"An offer of {resource} has {len(prices)} laminations, and a bid body holds {MAX_PAIRS - 1}. "
                "Write the strategy by hand, or infer it."
            )
        shapes[number] = tuple(map(Pair, prices.tolist(), quantities.tolist()))
    ending = local_times(clock.times, clock.timezone).hour.to_numpy() + 1
    by_day: dict[str, dict[str, str]] = {}
    for index, day in enumerate(clock.days):
        # The hour that the clocks skip takes the offer of the hour after it.
        hours = np.flatnonzero(clock.day == index)
        hours = hours[np.minimum(np.searchsorted(ending[hours], HOURS), len(hours) - 1)]
        by_day[DAYS[day.weekday()]] = _bodies(
            dict(zip(PRODUCTS, numbers[hours].T.tolist(), strict=True)), shapes, rates
        )
    return by_day


def _bodies(
    numbers: Mapping[str, Sequence[int]], shapes: Mapping[int, _Curve], rates: tuple[float, float]
) -> dict[str, str]:
    """From each product's curve in each hour. Neighbouring hours with one curve share a line."""
    bodies = {}
    for product, by_hour in numbers.items():
        lines, first = [], HOURS[0]
        for curve, hours in groupby(shapes[number] for number in by_hour):
            count = len(list(hours))
            if curve:
                ramps = (Ramp(curve[-1].mw, *rates),) if product == ENERGY else ()
                lines.append(Bid(first, first + count - 1, (), ramps).with_laminations(curve))
            first += count
        bodies[product] = bids.write(lines) + "\n" * bool(lines)
    return bodies
