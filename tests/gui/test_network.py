"""The Network panel, on a triangle of equal branches whose prices are worked out by hand.

200 MW at $20 at A and at $50 at B serve 150 MW at C. A-C carries 2/3 of A's MW and 1/3 of B's, so at its limit of 80
A gives 90 and B 60. One more MW at C takes 2 more from B and 1 less from A: $80. One more MW of limit saves 3 × $30.
"""

import numpy as np
import pyqtgraph as pg
import pytest

from gui.charts.placement import place
from storage import api

TRIANGLE = {
    "market": "key,value\nreference_bus,A\n",
    "buses": "bus,load_share\nA,0\nB,0\nC,1\n",
    "branches": "branch,from_bus,to_bus,reactance,limit_mw\nAB,A,B,0.1,\nBC,B,C,0.1,\nAC,A,C,0.1,80\n",
    "resources": "resource,participant,capacity_mw,bus\nCheap,Alder,200,A\nDear,Birch,200,B\n",
    "offers": "resource,price,mw\nCheap,20,200\nDear,50,200\n",
    "demand": "time,mw\n2025-01-06T00:00,150\n2025-01-06T01:00,90\n",
}


@pytest.fixture
def opened(analyst, tmp_path):
    def open_with(tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        api.import_files(tmp_path / "grid.olcase", *tmp_path.glob("*.csv"))
        analyst.open(tmp_path / "grid.olcase")
        return analyst

    return open_with


@pytest.mark.slow
def test_output_that_must_run_is_no_relief(opened):
    """Against C, two thirds of A's 90 MW cross A-C. 30 MW must run, so 60 × 2/3 can be taken off."""
    resources = "resource,participant,capacity_mw,bus,min_mw,must_run\nCheap,Alder,200,A,30,true\nDear,Birch,200,B,,\n"
    analyst = opened(TRIANGLE | {"market": "key,value\nreference_bus,C\n", "resources": resources})
    analyst.run("Dispatch only")
    relief = analyst.look_at("Network", "Diagram").relief.rows
    assert dict(zip(relief["resource"], relief["relief_mw"], strict=True)) == pytest.approx({"Cheap": 40, "Dear": 20})


@pytest.mark.slow
def test_a_short_island_does_not_take_the_colours_from_the_rest(opened):
    buses = "bus,load_share\nA,0\nB,0\nC,150\nIsle,1\n"
    analyst = opened(TRIANGLE | {"buses": buses, "demand": "time,mw\n2025-01-06T00:00,151\n"})
    analyst.run("Dispatch only")
    diagram = analyst.look_at("Network", "Diagram").diagram
    [dots, *_] = (item for item in diagram.plot.items if isinstance(item, pg.ScatterPlotItem))
    a, b, c, _ = (brush.color().greenF() for brush in dots.data["brush"])
    assert a + 0.2 < b < c - 0.2


def test_the_diagram_shows_prices_the_binding_branch_and_who_relieves_it(opened):
    analyst = opened(TRIANGLE)
    analyst.run("Dispatch only")
    grid = analyst.look_at("Network", "Diagram")
    a, b, c = grid.diagram.picture.position
    assert grid.diagram.read_at(*c) == "Bus C: $80.00/MWh\nEnergy $20.00, congestion $60.00"
    assert grid.diagram.read_at(*(a + c) / 2) == "Branch AC: 80 MW from A to C\nLimit 80 MW, shadow price $90.00"
    assert grid.binding.rows["facility"].tolist() == ["AC"]
    assert grid.history.series[0].values == pytest.approx([90, 0])
    [relief] = grid.relief.rows.to_dict("records")
    assert (relief["resource"], relief["by"]) == ("Dear", "More")
    assert [relief["shift_factor"], relief["relief_mw"]] == pytest.approx([-1 / 3, 140 / 3])

    analyst.click_chart(grid.diagram, *b)
    assert analyst.workspace.selection.resource == "Dear"
    analyst.click_chart(grid.diagram, *(b + c) / 2)
    assert analyst.workspace.selection.facility == "BC"
    assert grid.relief.rows[["resource", "by"]].to_numpy().tolist() == [["Dear", "Less"]]

    congestion = analyst.look_at("Network", "Congestion")
    assert congestion.facilities.rows[["hours", "rent"]].to_numpy().ravel() == pytest.approx([1, 80 * 90])
    assert congestion.prices.rows["location"].tolist() == ["C", "B", "A"]


@pytest.mark.slow
def test_it_says_why_a_run_has_no_network(opened, case):
    analyst = opened(TRIANGLE)
    analyst.run("ontario-msp-2006")
    assert "one price" in analyst.look_at("Network", "Diagram").message.text()
    analyst.open(case)
    analyst.run("Dispatch only")
    assert "has no network" in analyst.look_at("Network", "Diagram").message.text()


@pytest.mark.slow
def test_reserves_and_commitment(opened):
    """Dear costs $5,000 to start, but 150 MW of load and 80 MW of spinning reserve need it in the first hour."""
    analyst = opened(
        {
            "resources": "resource,participant,capacity_mw\nCheap,Alder,200\nDear,Birch,200\n",
            "offers": "resource,price,mw,product\nCheap,20,200,\nDear,50,200,\nCheap,1,200,or10s\nDear,3,200,or10s\n",
            "demand": TRIANGLE["demand"],
            "reserve_requirements": "product,mw\nor10s,80\n",
            "commitment_offers": "resource,startup_cold,no_load\nCheap,0,0\nDear,5000,100\n",
            "initial_states": "resource,online\nCheap,true\nDear,false\n",
        }
    )
    analyst.run("Dispatch with commitment")
    analyst.workspace.select_hour(0)
    commitment = analyst.look_at("Network", "Commitment")
    assert commitment.chart.series[0].values.tolist() == [2, 1]
    assert commitment.units.rows["startup_cost"].tolist() == [0, 5000]
    reserves = analyst.look_at("Network", "Reserves")
    assert reserves.awards.rows["or10s_mw"].tolist() == pytest.approx([50, 30])
    assert reserves.products.rows["product"].iloc[0] == "10-minute spinning"
    assert reserves.prices.series[0].values == pytest.approx([3, 1])


@pytest.mark.slow
def test_a_lattice_of_two_thousand_buses_is_drawn_untangled():
    number = np.random.default_rng(1).permutation(2000).reshape(40, 50)
    ends = [
        np.concatenate([a.ravel(), b.ravel()]) for a, b in ((number[1:], number[:, 1:]), (number[:-1], number[:, :-1]))
    ]
    position = place(2001, *ends)
    lengths = np.hypot(*(position[ends[0]] - position[ends[1]]).T)
    assert lengths.min() > 0.5 and lengths.max() < 2.5
    assert np.hypot(*(position[number[0, 0]] - position[number[-1, -1]])) > 55
    assert np.isfinite(position[2000]).all()
