"""Commitment, on cases worked by hand."""

import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from engine import processes
from engine.dispatch.simulation import Horizon
from engine.dispatch.solvers import milp
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.errors import Cancelled, Refusal
from engine.market import inputs
from engine.market.curves import Curves
from engine.market.market import Market
from engine.run import RunRequest, as_cleared, run
from tests.engine.dispatch.cases import DAY, START, TRIANGLE, column, dispatch, notes, simulate, source, summary

approx = pytest.approx
EXACT = RunRequest(commit=True, effort=MipOptions(gap_percent=0))


def case(demand, steam=None, offer=None, state=None, **others):
    """Steam has a minimum of 40 MW, and costs $20, $100 an hour and $1,000 a start. Peak costs $60 and nothing else."""
    return {
        "resources": [
            {"resource": "Steam", "participant": "Alder", "capacity_mw": 100, "min_mw": 40} | (steam or {}),
            {"resource": "Peak", "participant": "Birch", "capacity_mw": 200},
        ],
        "offers": "resource,price,mw\nSteam,20,100\nPeak,60,200",
        "commitment_offers": [{"resource": "Steam", "startup_cold": 1000, "no_load": 100} | (offer or {})],
        "initial_states": [{"resource": "Steam", "online": "false"} | (state or {})],
        "demand": [{"time": hour, "mw": mw} for hour, mw in enumerate(demand) if mw is not None],
    } | others


def steam(result):
    return result["dispatch"].query("resource == 'Steam'")["mw"].tolist()


def test_prices_come_from_the_dispatch_with_commitment_fixed_and_are_never_filled_in():
    result = dispatch(EXACT, **case([30, 80, 130, None, 30]))
    assert steam(result) == [0, 80, 100, 0]
    assert result["lmp"]["price"].tolist() == [60, 20, 60, 60]
    assert np.isnan(result["hours"]["price"][3])
    assert result["commitment"]["startup"].tolist() == ["", "cold", "", ""]
    assert result["commitment"]["running_cost"].tolist() == [0, 900, 900, 0]
    assert summary(result)["cost"] == 90 * 60 + 180 * 20 + 2 * 100 + 1000
    assert (summary(result)["starts"], summary(result)["commitment_gap_percent"]) == (1, 0)
    assert result["commitment_horizons"]["cost"].tolist() == approx([8400, 1800])


def test_a_dispatch_commits_only_when_asked_by_the_request_or_the_case():
    assert steam(dispatch(**case([30]))) == [30]
    assert steam(dispatch(**case([30], market={"commit": "true"}))) == [0]
    assert steam(dispatch(RunRequest(commit=False), **case([30], market={"commit": "true"}))) == [30]


def test_a_blank_ramp_is_no_limit_and_a_given_one_moves_prices():
    online = {"online": "true", "mw": 40}
    assert steam(dispatch(EXACT, **case([40, 100], state=online))) == [40, 100]
    result = dispatch(EXACT, **case([50, 100], {"ramp_up_mw_per_minute": 0.5}, state=online))
    assert steam(result) == [50, 80]
    # One more MW in the first hour lets Steam displace one of Peak's in the second: 20 + 20 - 60.
    assert result["lmp"]["price"].tolist() == [-20, 60]


@pytest.mark.parametrize(("hours", "kind", "cost"), [(1.5, "hot", 100), (2, "intermediate", 500), (8, "cold", 1000)])
def test_a_start_is_priced_by_the_hours_offline(hours, kind, cost):
    cooling, offer = (
        {"intermediate_after_hours": 2, "cold_after_hours": 8},
        {"startup_hot": 100, "startup_intermediate": 500},
    )
    result = dispatch(EXACT, **case([100], cooling, offer, {"hours_in_state": hours}))
    assert result["commitment"][["startup", "startup_cost"]].to_numpy().tolist() == [[kind, cost]]


def test_what_the_case_does_not_say_is_noted():
    result = dispatch(EXACT, **case([100], offer={"startup_hot": 1}, initial_states=[]))
    assert summary(result)["cost"] == 2100
    assert "no initial state for Steam." in notes(result)
    assert "no cold_after_hours for Steam," in notes(result)
    assert "initial state" not in notes(dispatch(EXACT, **case([100], state={"online": "true"})))


def test_a_minimum_generation_cost_replaces_the_laminations_below_the_minimum():
    assert summary(dispatch(EXACT, **case([100], offer={"min_gen_cost": 50})))["cost"] == 1000 + 100 + 50 + 60 * 20


def test_an_outage_cuts_a_run_short_and_having_to_run_cuts_a_rest_short():
    limits = {"min_run_hours": 9, "min_down_hours": 9, "ramp_down_mw_per_minute": 0.1, "shutdown_mw": 40}
    availability = "resource,time,available_mw,must_run_mw\nSteam,1,50,\nSteam,2,0,\nSteam,4,100,45"
    tables = case(
        [100] * 6, limits, state={"online": "true", "hours_in_state": 1, "mw": 100}, availability=availability
    )
    assert steam(dispatch(EXACT, **tables)) == [100, 50, 0, 0, 100, 100]


def test_units_are_committed_by_the_hour_and_ramp_by_the_interval():
    tables = case([100], {"ramp_up_mw_per_minute": 1, "startup_mw": 70}, market={"interval_minutes": 15})
    result = dispatch(EXACT, **tables)
    assert steam(result) == [70, 85, 100, 100]
    assert summary(result)["cost"] == 1000 + 100 + (355 * 20 + 45 * 60) / 4


def test_the_state_is_carried_from_day_to_day_and_block_to_block(monkeypatch):
    monkeypatch.setattr(inputs, "WINDOW_DAYS", 1)
    # The day's last hour alone would not pay for the start. The next day, which is in view, does.
    demand = [10] * 23 + [45] * 26 + [10] * 23
    tables = case(demand, offer={"startup_cold": 5000})
    result = dispatch(EXACT, **tables)
    assert steam(result) == [0] * 23 + [45] * 26 + [0] * 23
    assert summary(result)["starts"] == 1
    hours = (result["commitment_horizons"][["start", "end", "kept_until"]] - START) / 3600
    assert hours.to_numpy().tolist() == [[0, 48, 24], [24, 72, 48], [48, 72, 72]]

    market = Market.of(inputs.Inputs(source(**tables)), DAY, DAY)
    again = as_cleared(market, replace(EXACT, first=DAY), result["commitment"][:24]).as_offered
    assert again.price[:, 0].tolist() == [60] * 23 + [20]


def test_spinning_reserve_needs_a_unit_online():
    offers = "resource,product,price,mw\nSteam,,20,100\nPeak,,19,200\nSteam,{},0,60"
    for product, mw in ("or10s", 40), ("or10n", 0):
        tables = case([80], offers=offers.format(product), reserve_requirements="product,mw\nor10n,30")
        result = dispatch(EXACT, **tables)
        assert (steam(result), summary(result)["reserve_shortage_mwh"]) == ([mw], 0)


def test_a_limit_on_the_network_brings_a_unit_online():
    resources = "resource,participant,capacity_mw,bus,min_mw\nGA,Alder,200,A,\nGB,Birch,200,B,20"
    tables = TRIANGLE | {"resources": resources, "demand": "time,mw\n0,150\n1,100"}
    result = dispatch(EXACT, **tables, commitment_offers="resource,startup_cold,no_load\nGB,0,10")
    assert result["commitment"]["online"].tolist() == [True, False]
    assert column(result, "lmp", "price") == approx({"A": 20, "B": 50, "C": 80})
    assert column(result, "lmp", "price", 1) == approx(dict.fromkeys("ABC", 20))


def test_a_counterfactual_holds_the_commitment_unless_it_asks_for_a_new_one():
    simulator = simulate(EXACT, **case([80, 80, 80, 80]))

    def dear(rows):
        curves = Curves(np.full((rows, 1), 90.0), np.full((rows, 1), 100.0))
        return lambda market: Replacement(np.arange(rows), np.ones(rows, dtype=int), curves)

    assert simulator.run(np.array([0, 1, 3]), dear(3)).mw[:, 0, 1].tolist() == [40] * 3
    horizon = Horizon(simulator.market.initial_state(0))
    assert simulator.run(np.array([0, 1]), dear(2), horizon=horizon).mw[:, 0, 1].tolist() == [0] * 2


def test_ten_quarter_hours_are_committed_from_the_middle_of_an_hour():
    simulator = simulate(**case([30, 100, 30, 30], {"ramp_up_mw_per_minute": 2, "startup_mw": 40}))
    hours, state = (2 + np.arange(10)) // 4, simulator.market.initial_state(0)
    outcome = simulator.run(hours, horizon=Horizon(state, minutes=15, first_step=2))
    assert outcome.mw[:, 0, 1].tolist() == [0, 0, 40, 70, 100, 100, 0, 0, 0, 0]
    assert outcome.committed.cost[0] == approx(1000 + 100 + (310 * 20 + (90 + 180) * 60) / 4)
    assert outcome.state_after(4).hours[1] == 0.75


@pytest.fixture
def children(monkeypatch):
    """Every search goes to a process, and these are the processes."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(milp, "MAX_ENTRIES_IN_PROCESS", 0)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **named: started.append(popen(*given, **named)) or started[-1]
    )
    return started


def test_a_search_runs_in_its_own_process_from_a_worker_thread(children):
    results = []
    worker = threading.Thread(target=lambda: results.append(dispatch(EXACT, **case([30, 80]))))
    worker.start()
    worker.join()
    assert steam(results[0]) == [0, 80]
    assert children
    assert all(child.poll() is not None for child in children)


def test_cancel_ends_the_process(children, monkeypatch, tmp_path):
    endless = tmp_path / "endless.py"
    endless.write_text("import time\ntime.sleep(600)")
    monkeypatch.setattr(processes, "__file__", str(endless))

    def progress(done, doing):
        if "searching" in doing:
            assert doing.startswith(f"Committing {DAY}")
            raise Cancelled

    with pytest.raises(Cancelled):
        run(source(**case([30, 80])), EXACT, progress)
    assert [child.poll() is not None for child in children] == [True]


def test_a_process_that_dies_gives_no_result(children, monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "__file__", str(tmp_path / "missing.py"))
    with pytest.raises(Refusal, match="ended with no answer"):
        dispatch(EXACT, **case([30, 80]))


def test_a_time_limit_gives_no_result():
    with pytest.raises(Refusal, match="so there is no result"):
        dispatch(
            RunRequest(commit=True, effort=MipOptions(seconds=1e-9)), **case([30, 80, 45, 20] * 6, {"min_run_hours": 3})
        )


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (lambda found: {"status": 1, "mip_gap": 0.0312}, "no result. The best so far was within 3.12%"),
        (lambda found: {"status": 4, "message": "Numerical trouble"}, "no commitment: Numerical trouble"),
        (lambda found: {"x": found["x"] * 0.9}, "breaks the balance"),
    ],
)
def test_a_failed_or_faulty_search_gives_no_result(monkeypatch, fault, said):
    solve = optimize.milp
    monkeypatch.setattr(optimize, "milp", lambda **job: dict(found := solve(**job)) | fault(found))
    with pytest.raises(Refusal, match=said):
        dispatch(RunRequest(commit=True, effort=MipOptions(seconds=0.5)), **case([30, 80]))
