"""Commitment against trying every schedule."""

import itertools
import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

from engine.dispatch.solvers.unit_limits import MipOptions, RepeatedMipOptions
from engine.run import RunRequest
from tests.engine.dispatch.cases import TRIANGLE, simulate

MORE = int(os.environ.get("OFFERLENS_MORE_SEEDS", "1"))
"""Times as many seeds, for a deeper search than the suite has time for."""
HOURS, BACKSTOP = 5, 200.0
EXACT = RunRequest(commit=True, effort=MipOptions(gap_percent=0))
SHORT = RunRequest(commit=True, effort=RepeatedMipOptions(gap_percent=0))


def random_units(rng, count):
    units = []
    for number in range(count):
        least, online = 10.0 * rng.integers(1, 4), bool(rng.random() < 0.5)
        starts = (100.0 * rng.integers(0, 9, 3)).tolist()
        units.append(
            {
                "name": f"G{number}",
                "least": least,
                "steps": [(10.0 * rng.integers(1, 4), least + 10), (10.0 * rng.integers(4, 7), least + 40)],
                "no_load": 50.0 * rng.integers(0, 8),
                # Now and then a hot start is dearer than a cold one.
                "starts": sorted(starts) if rng.random() < 0.7 else starts,
                "cooling": sorted(rng.integers(1, 5, 2).tolist()),
                "run": int(rng.integers(0, 4)),
                "down": int(rng.integers(0, 4)),
                "ramp_up": rng.choice([15, 30, np.inf]),
                "ramp_down": rng.choice([15, 30, np.inf]),
                "startup_mw": least + rng.choice([0, 20, np.inf]),
                "shutdown_mw": least + rng.choice([0, 20, np.inf]),
                "online": online,
                "since": int(rng.integers(1, 4)),
                "mw": (least + 10.0 * rng.integers(0, 3)) * online,
            }
        )
    return units


def tables(units, demand):
    """A dear import and a dear way to dump energy make every schedule's balance possible."""

    def finite(value):
        return value if value < np.inf else np.nan

    def each(row):
        return [{"resource": unit["name"]} | row(unit) for unit in units]

    resources = each(
        lambda unit: {
            "participant": "Alder",
            "capacity_mw": unit["steps"][-1][1],
            "min_mw": unit["least"],
            "min_run_hours": unit["run"],
            "min_down_hours": unit["down"],
            "ramp_up_mw_per_minute": finite(unit["ramp_up"] / 60),
            "ramp_down_mw_per_minute": finite(unit["ramp_down"] / 60),
            "startup_mw": finite(unit["startup_mw"]),
            "shutdown_mw": finite(unit["shutdown_mw"]),
            "intermediate_after_hours": unit["cooling"][0],
            "cold_after_hours": unit["cooling"][1],
        }
    )
    others = [("In", "import", BACKSTOP), ("Out", "export", -BACKSTOP)]
    kinds = "startup_hot", "startup_intermediate", "startup_cold"
    return {
        "resources": resources
        + [{"resource": n, "participant": "Birch", "kind": k, "capacity_mw": 500} for n, k, _ in others],
        "offers": [{"resource": unit["name"], "price": p, "mw": mw} for unit in units for p, mw in unit["steps"]]
        + [{"resource": name, "price": price, "mw": 500} for name, _, price in others],
        "commitment_offers": each(lambda unit: dict(zip(kinds, unit["starts"], strict=True), no_load=unit["no_load"])),
        "initial_states": each(
            lambda unit: {"online": str(unit["online"]).lower(), "hours_in_state": unit["since"], "mw": unit["mw"]}
        ),
        "demand": [{"time": hour, "mw": mw} for hour, mw in enumerate(demand)],
    }


def fixed_cost(unit, schedule):
    """No-load and start-up, or None if the schedule breaks a minimum time."""
    was, since, cost = unit["online"], unit["since"], 0.0
    if was and not schedule[0] and unit["mw"] > unit["shutdown_mw"]:
        return None
    for online in schedule:
        if online != was:
            if since < (unit["run"] if was else unit["down"]):
                return None
            cost += online * unit["starts"][sum(since >= hours for hours in unit["cooling"])]
            was, since = online, 0
        since, cost = since + 1, cost + online * unit["no_load"]
    return cost


def energy_cost(units, schedules, demand):
    """Columns go by hour: two laminations a unit, then the import and the export."""
    width = 2 * len(units) + 2
    eye = np.eye(HOURS * width).reshape(HOURS, width, -1)
    prices = [price for unit in units for price, _ in unit["steps"]] + [BACKSTOP, BACKSTOP]
    sizes = [size for unit in units for size in np.diff([mw for _, mw in unit["steps"]], prepend=0)] + [500, 500]
    rows = []
    for number, (unit, schedule) in enumerate(zip(units, schedules, strict=True)):
        output, status = eye[:, 2 * number : 2 * number + 2].sum(axis=1), [unit["online"], *schedule, True]
        for hour in range(HOURS):
            before, now, after = status[hour : hour + 3]
            rows += [(-output[hour], -unit["least"] * now), (output[hour], 1000 * now)]
            rows += [(output[hour], unit["startup_mw"])] * (not before) + [(output[hour], unit["shutdown_mw"])] * (
                not after
            )
            if before and now:
                rise, initial = (output[hour] - output[hour - 1], 0) if hour else (output[0], unit["mw"])
                rows += [(rise, unit["ramp_up"] + initial), (-rise, unit["ramp_down"] - initial)]
    matrix, limits = zip(*((row, limit) for row, limit in rows if limit < np.inf), strict=True)
    balance, bounds = eye[:, :-1].sum(axis=1) - eye[:, -1], [(0, size) for size in sizes * HOURS]
    found = linprog(prices * HOURS, A_ub=matrix, b_ub=limits, A_eq=balance, b_eq=demand, bounds=bounds)
    return found.fun if found.success else np.inf


def brute_force(units, demand):
    """Every schedule is costed without ramps, and then with them in that order until none left can be cheaper."""

    @cache
    def unramped(online, mw):
        running = list(itertools.compress(units, online))
        cost = sum(unit["least"] * unit["steps"][0][0] for unit in running)
        mw -= sum(unit["least"] for unit in running)
        for price, size in sorted(
            (p, size) for unit in running for (p, _), size in zip(unit["steps"], (10, 30), strict=True)
        ):
            taken = min(max(mw, 0), size)
            cost, mw = cost + price * taken, mw - taken
        return cost + BACKSTOP * abs(mw)

    every = list(itertools.product((False, True), repeat=HOURS))
    allowed = [[(cost, each) for each in every if (cost := fixed_cost(unit, each)) is not None] for unit in units]
    candidates = []
    for choice in itertools.product(*allowed):
        fixed, schedules = sum(cost for cost, _ in choice), [each for _, each in choice]
        candidates.append((fixed + sum(map(unramped, zip(*schedules, strict=True), demand)), fixed, schedules))
    best = np.inf
    for bound, fixed, schedules in sorted(candidates):
        if bound >= best:
            break
        best = min(best, fixed + energy_cost(units, schedules, demand))
    return best


@pytest.mark.parametrize("seed", range(12 * MORE))
@pytest.mark.sweep(4)
def test_commitment_costs_what_the_best_of_all_schedules_does_and_prices_the_next_mw(seed):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 2 + (seed % 4 == 0))
    demand = (10.0 * rng.integers(0, 5 * len(units), HOURS)).tolist()
    least = brute_force(units, demand)
    for outcome in (simulate(request, **tables(units, demand)).as_offered for request in (EXACT, SHORT)):
        assert outcome.net_cost[:HOURS].sum() == pytest.approx(least, abs=1e-3)
        schedules = outcome.committed.online[:HOURS, : len(units)].T.tolist()
        base = energy_cost(units, schedules, demand)
        slopes = [(energy_cost(units, schedules, demand + more) - base) * 1000 for more in np.eye(HOURS) / 1000]
        np.testing.assert_allclose(outcome.price[:HOURS, 0], slopes, atol=1e-3)


@pytest.mark.parametrize("seed", range(8 * MORE))
def test_no_mix_of_outages_must_run_ramps_and_short_intervals_leaves_a_case_without_a_dispatch(seed):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 3)
    case = tables(units, [])
    # With no import or export, nothing absorbs what the units cannot follow.
    case["resources"], case["offers"] = case["resources"][:-2], case["offers"][:-2]
    case["offers"] += [{"resource": "G0", "product": "or10s", "price": 1, "mw": 20}]
    case["reserve_requirements"] = [{"product": "or10s", "mw": 10}]
    case["market"] = {"interval_minutes": 15}
    case["demand"] = [{"time": step / 4, "minutes": 15, "mw": 10 * rng.integers(0, 16)} for step in range(4 * HOURS)]
    case["availability"] = [
        {"resource": unit["name"], "time": hour, "available_mw": rng.choice([0, 5, 40, 99])}
        | {"must_run_mw": rng.choice([0, 0, 45])}
        for unit in units
        for hour in range(HOURS)
        if rng.random() < 0.4
    ]
    simulator = simulate(EXACT, **case)
    market, outcome = simulator.market, simulator.as_offered
    mw, online = outcome.mw[:HOURS], outcome.committed.online[:HOURS, None]
    most = market.offers.quantity[:HOURS, None]
    least = np.maximum(np.minimum(market.resources.minimum, most) * online, market.must_run[:HOURS, None])
    assert ((mw >= least - 1e-6) & (mw <= most * online + 1e-6)).all()
    assert (mw.sum(axis=2) + outcome.unserved[:HOURS] >= market.demand[:HOURS] - 1e-5).all()
    assert np.isfinite(outcome.price[:HOURS]).all()
    short = simulate(SHORT, **case).as_offered
    assert short.committed.cost[0] == pytest.approx(outcome.committed.cost[0], abs=0.01)


def on_a_triangle(units, demand, limit):
    """Units take the buses in turn, and the load is with the import and the export."""
    case = tables(units, demand) | {"buses": TRIANGLE["buses"], "branches": TRIANGLE["branches"].replace("80", limit)}
    for resource, bus in zip(case["resources"], [*("ABC" * len(units))[: len(units)], "C", "C"], strict=True):
        resource["bus"] = bus
    return case


@pytest.mark.parametrize("seed", range(3 * MORE))
def test_the_short_search_costs_what_the_full_one_does_as_limits_are_added(seed):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 6)
    for unit in units[::2]:
        unit |= dict.fromkeys(("ramp_up", "ramp_down", "shutdown_mw"), np.inf) | {"starts": unit["starts"][:1] * 3}
    case = on_a_triangle(units, rng.uniform(100, 260, HOURS).tolist(), "25")
    full, short = (simulate(request, **case).as_offered for request in (EXACT, SHORT))
    assert full.nodal.shadow[:HOURS].any()
    assert short.committed.cost[0] == pytest.approx(full.committed.cost[0], abs=0.01)


@pytest.mark.parametrize("seed", range(4 * MORE))
def test_with_no_ramps_a_commitment_is_dispatched_and_priced_as_the_lp_would(seed):
    rng = np.random.default_rng(seed)
    free = dict.fromkeys(("ramp_up", "ramp_down", "startup_mw", "shutdown_mw"), np.inf)
    case = on_a_triangle(
        [unit | free for unit in random_units(rng, 6)], (10 * rng.integers(1, 36, HOURS)).tolist(), "25"
    )
    if seed % 2:
        # With no import or export, some hours are short and others have minimums with nowhere to go.
        case["resources"], case["offers"] = case["resources"][:-2], case["offers"][:-2]
    quick, plain = (simulate(replace(SHORT, solver=solver), **case).as_offered for solver in ("auto", "lp"))
    for name in "mw", "price", "offered_cost", "unserved", "short":
        np.testing.assert_allclose(getattr(quick, name), getattr(plain, name), atol=1e-3, err_msg=name)
    for name, values in vars(quick.nodal).items():
        np.testing.assert_allclose(values, getattr(plain.nodal, name), atol=1e-3, err_msg=name)


def test_which_of_two_equal_units_the_short_search_starts_does_not_follow_their_names():
    unit = random_units(np.random.default_rng(0), 1)[0] | {"online": False, "mw": 0, "since": 9, "no_load": 300.0}
    started = []
    for names in ("G0", "G1"), ("G1", "G0"):
        case = on_a_triangle([unit | {"name": name} for name in names], [unit["least"] + 5] * HOURS, "80")
        started.append(simulate(SHORT, **case).as_offered.committed.online[0, [int(name[1]) for name in names]])
    assert started[0].sum() == 1
    assert started[0].tolist() == started[1].tolist()
