"""The stack at its margin: who is there, and why demand does not reach it."""

import pytest

from gui import theme
from storage import api
from tests.gui.conftest import write_tables
from tests.gui.test_charts import colour_at

AT = "2025-01-06T00:00"
MARKET = {
    "resources": "resource,participant,fuel,capacity_mw,bus\n"
    "Breeze,Alder,wind,1000,A\nMid,Alder,gas,100,A\nTop,Birch,oil,100,B",
    "offers": "resource,price,mw\nBreeze,0,1000\nMid,40,100\nTop,90,100",
}


def stack_of(analyst, folder, **tables):
    api.import_files(folder / "case.olcase", write_tables(folder / "files", MARKET | tables))
    api.dispatch(folder / "case.olcase")
    analyst.open(folder / "case.olcase")
    return analyst.look_at("Offers", "Supply stack")


def test_it_opens_at_the_marginal_unit_and_shows_offers_at_no_price(analyst, tmp_path):
    stack = stack_of(analyst, tmp_path, demand=f"time,mw\n{AT},1050")
    assert stack.answer.plain == "The simulated price, $40.00, was set by Mid (Alder, gas). Why?"
    low, high = stack.chart.plot.viewRange()[0]
    assert 700 < low < 950 and high > 1100
    assert [colour_at(stack.chart, *at) for at in ((950, 0), (1020, 7))] == [theme.code("wind"), theme.code("gas")]
    assert stack.account.text() == ""


CONGESTED = {
    "demand": f"time,mw\n{AT},560",
    "buses": "bus,load_share\nA,0\nB,1",
    "branches": "branch,from_bus,to_bus,reactance,limit_mw\nLine,A,B,0.1,500",
}
RESERVED = {
    "demand": f"time,mw\n{AT},1080",
    "offers": "resource,product,price,mw\nBreeze,,0,1000\nMid,,40,100\nTop,,90,100\nMid,or10s,1,100",
    "reserve_requirements": "product,mw\nor10s,50",
}


@pytest.mark.sweep(1)
@pytest.mark.parametrize(
    ("tables", "setter", "account"),
    [
        ({"demand": f"time,mw\n{AT},1230"}, "the price cap", "less 30 MW that could not be served, leaves 1,200 MW."),
        # The line leaves 500 MW of Breeze and all of Mid idle, though both offer less than the load's $90.
        (CONGESTED, "Top", "Congestion keeps a net 600 MW idle below the price."),
        # Only Mid can hold the reserve, so Top serves the last 30 MW.
        (RESERVED, "Top", "Holding reserve keeps a net 50 MW idle below the price."),
    ],
)
def test_it_says_what_keeps_demand_from_meeting_the_price(analyst, tmp_path, tables, setter, account):
    stack = stack_of(analyst, tmp_path, **tables)
    assert f"set by {setter}" in stack.answer.plain
    assert account in stack.account.text() and "not meet" not in stack.account.text()
