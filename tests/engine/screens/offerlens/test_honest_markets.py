"""Seeded honest markets with awkward habits, in which only what is planted may be found."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import rulebooks, run
from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.market.tables import TABLES
from engine.market.time_axis import DAY
from engine.results.recorder import ResultRecorder
from engine.results.trace import Trace
from engine.run.loop import RunSegment

START, ORIGIN, UNITS, PAST, DAYS = date(2025, 1, 1), 1_735_689_600, 14, 50, 70
PLANTED = 24 * (PAST + 9) + 15
REQUEST = run.RunRequest(rulebooks.built_in("offerlens-screen"), START + DAY * PAST)


def noisy(seed, noise=0.03, wander=0.0, fuel=True, derates_stated=True):
    """Gas spikes that no index shows, dearer afternoons, and derates that cut the top off an offer."""
    random, hour = np.random.default_rng(seed), np.arange(24 * DAYS)
    gas, day = np.arange(UNITS) % 3 > 0, hour // 24
    spikes = np.where(random.random(DAYS) < 0.08, random.uniform(0.3, 1, DAYS), 0)
    moves = (random.normal(0, 0.04, DAYS).cumsum() + spikes)[:, None] * gas
    moves = moves + random.normal(0, noise, moves.shape) + random.normal(0, wander, moves.shape).cumsum(axis=0)
    afternoon = 1 + random.uniform(0, 0.2, UNITS) * (hour % 24 > 12)[:, None]
    price = (np.linspace(25, 70, UNITS) * np.exp(moves[day]) * afternoon)[..., None] * [1, 1.3]
    available = np.full((len(hour), UNITS), 100.0)
    for start, unit in np.argwhere(random.random(available.shape) < 0.002):
        available[start : start + random.integers(5, 100), unit] = 50
    available[PLANTED, 0] = 100
    price[PLANTED, 0] = 900
    mw, names = np.minimum([60, 100], available[..., None]), np.array([f"U{unit:02}" for unit in range(UNITS)])
    at, unit, step = np.nonzero(np.diff(mw, prepend=0))
    out = np.nonzero((available < 100) & derates_stated)
    fuels = np.where(gas, "gas", "coal") if fuel else ""
    given = {
        "resources": {"resource": names, "participant": list("ABCDEFG") * 2, "capacity_mw": 100, "fuel": fuels},
        "offers": {"time": ORIGIN + 3600 * at, "resource": names[unit]}
        | {"price": price[at, unit, step].round(2), "mw": mw[at, unit, step]},
        "availability": {"time": ORIGIN + 3600 * out[0], "resource": names[out[1]], "available_mw": 50},
        "demand": {
            "time": ORIGIN + 3600 * hour,
            "mw": 800 + 150 * np.sin(hour * np.pi / 12) + random.normal(0, 9, DAYS)[day],
        },
    }
    return MemorySource({name: table.canonical(given.get(name)) for name, table in TABLES.items()})


@pytest.mark.parametrize(
    ("seed", "habits"),
    list(enumerate([{}, {"noise": 0}, {"wander": 0.015}, {"fuel": False}, {"derates_stated": False}])),
)
@pytest.mark.sweep(2)
def test_only_the_planted_hour_is_found(seed, habits):
    findings = run.run(noisy(seed, **habits), REQUEST)["findings"]
    assert findings[["time", "resources"]].to_numpy().tolist() == [[ORIGIN + 3600 * PLANTED, "U00"]]


@pytest.mark.slow
def test_a_day_comes_out_the_same_by_itself_and_in_a_later_part_of_the_run():
    """Which is what "why not?", break-evens and a run on several cores rest on."""
    source, last = noisy(0), START + DAY * (DAYS - 1)
    request = replace(REQUEST, rulebook=REQUEST.rulebook.changed({"history.days": 45}), last=last)
    inputs, whole, part = Inputs(source), *(ResultRecorder(request.rulebook.tests, complete=True) for _ in range(2))
    segment = RunSegment.of(inputs, request, request.first, last)
    segment.run(inputs, whole, lambda *_: None)
    segment.part(1, 2).run(inputs, part, lambda *_: None)

    def of_last_day(result):
        rows = result["tests"]
        return rows[rows["time"] >= ORIGIN + 86_400 * (DAYS - 1)].reset_index(drop=True)

    expected = of_last_day(whole.result())
    assert expected["threshold"].notna().sum() > 24 * UNITS * 3
    for other in part.result(), run.explain(source, request, last):
        pd.testing.assert_frame_equal(of_last_day(other), expected, check_exact=True)


def test_hours_that_are_counted_together_come_to_the_same_as_one_by_one():
    """A traced run records every hour of every unit. These days span the end of a month."""
    source, request = noisy(0), replace(REQUEST, first=START + DAY * 57, last=START + DAY * 60)
    together, singly = (run.run(source, request, trace=trace)["counts_by_month"] for trace in (None, Trace()))
    pd.testing.assert_frame_equal(together, singly)
    assert together[together["test"] == "conduct.offer"].iloc[:, -1].sum() == UNITS * 24 * 4


@pytest.mark.parametrize(("cut", "gap"), [(PAST + 8, 63), (PAST - 20, 140)])
def test_the_planted_hour_is_found_after_a_spell_that_the_run_passes_over(cut, gap):
    """The shorter spell holds the Monday before that hour. The longer one holds the start of its history."""
    whole, planted = noisy(0), ORIGIN + 3600 * PLANTED + 86_400 * gap
    tables = {name: whole.rows(name) for name in TABLES}
    for name in "offers", "availability", "demand":
        time = tables[name]["time"]
        tables[name] = tables[name].assign(time=time + 86_400 * gap * (time >= ORIGIN + 86_400 * cut))
    source, day = MemorySource(tables), START + DAY * (PLANTED // 24 + gap)
    request = replace(REQUEST, first=START + DAY * (cut - 1), last=day)
    result = run.run(source, request)
    assert result["findings"][["time", "resources"]].to_numpy().tolist() == [[planted, "U00"]]

    def thresholds(tests):
        return tests[(tests["time"] == planted) & (tests["outcome"] == "triggered")]["threshold"].tolist()

    assert thresholds(run.explain(source, request, day)["tests"]) == thresholds(result["tests"]) != []
