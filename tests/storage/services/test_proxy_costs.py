"""Proxy costs applied to a real case, and the benchmark and the participants as `show` gives them."""

import shutil

import pytest

from storage import api
from storage.services import proxy_costs

FILES = {
    "market": "key,value\ncurrency,CAD\n",
    "resources": "resource,participant,fuel,technology,capacity_mw\n"
    "Dam,Alder,Water,,100\nOld,Alder,Natural Gas,,100\nNew,Birch,Natural Gas,CCGT,100\n"
    "Known,Birch,Diesel,,100\nPit,Cedar,Black coal,,100\n",
    "costs": "resource,marginal_cost\nKnown,300\n",
    "offers": "resource,price,mw\nDam,0,100\nOld,200,100\nNew,30,100\nKnown,900,100\nPit,25,100\n",
    "availability": "time,resource,available_mw,outage\n"
    "2025-01-06T01:00,Pit,60,forced\n2025-01-06T02:00,Pit,80,forced\n2025-01-06T00:00,Known,10,\n",
    "demand": "time,mw\n2025-01-06T00:00,350\n2025-01-06T01:00,350\n2025-01-06T02:00,250\n",
    "fuel_prices": "date,fuel,price\n2025-01-01,gas,2\n",
}
GAS = {"gas": "USD/MMBtu"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxies")
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text)
    api.import_files(path := folder / "market.olcase", *folder.glob("*.csv"))
    return path


@pytest.fixture
def case(original, tmp_path):
    return shutil.copy(original, tmp_path / "market.olcase")


def test_one_step_gives_a_range_and_says_what_it_leaves_out(case, offerlens):
    """Gas is C$3. Old costs 6.226 × 3 + 3.49 × 1.5 = $23.91 to 14 × 3 + 12 × 1.5 = $60, and New up to $36.

    At 00:00 Old sets $200. At cost it sets $60 at the most. At the least both gas units go before Pit's $25.
    """
    said = offerlens("proxy-costs", case, "--fuel", "gas=USD/MMBtu", "--exchange-rate", 1.5).said
    assert "natural gas $24 to $60" in said
    assert "is hydro or storage (water)" in said
    assert "has no known technology or fuel price (black coal)" in said
    shown = offerlens("show", case, "benchmark", "--time", "2025-01-06T00:00")
    [hour] = shown.rows
    assert [float(hour[name]) for name in ("price", "cost_price_low", "cost_price_high")] == [200, 25, 60]
    assert "proxy costs it would have paid $25.00 to $60.00, a mark-up of 70% to 88%" in shown.said
    assert "24% is hydro or storage and 24% has no cost or proxy" in shown.said
    assert api.read_table(case, "costs")["resource"].tolist() == ["Known"]


def test_applying_again_keeps_edits_and_a_run_keeps_its_own_revision(case, tmp_path, offerlens):
    api.dispatch(case)
    api.apply_proxy_costs(case, GAS, exchange_rate=1.5)
    assert "Run again" in offerlens("show", case, "benchmark_summary").said
    edited = offerlens("show", case, "proxy_costs").out.replace(",14,", ",20,")
    (tmp_path / "proxy_costs.csv").write_text(edited, encoding="utf-8")
    api.import_files(case, tmp_path / "proxy_costs.csv")
    # 20 × 2 × 2 + 12 × 2 at the new rate, and coal at 12.5 × 1.05506 × 4 + 9 × 2.
    [costs, *_] = api.apply_proxy_costs(case, {"Coal": "3-4 cad/GJ"}, exchange_rate=2)
    assert "to $104" in costs
    assert "black coal $33 to $71" in costs
    assert "nothing was changed" in api.apply_proxy_costs(case, {})[0]


@pytest.mark.parametrize(
    ("fuels", "rate", "words"),
    [
        (GAS, None, "Give the exchange rate"),
        (GAS, 0, "Give the exchange rate"),
        ({}, 1.5, "needs a fuel price"),
        ({"gas": "3"}, 1.5, "is not a price for gas"),
        ({"gas": "3,500 CAD/GJ"}, 1.5, "is not a price for gas"),
        ({"gas": "3 $/GJ"}, 1.5, "must be in CAD or USD"),
        ({"gas": "3 EUR/GJ"}, 1.5, "must be in CAD or USD"),
        ({"gas": "4 to 3 CAD/GJ"}, 1.5, "above its high one"),
        ({"coal": "90 CAD/tonne"}, 1.5, "heat in one tonne"),
        ({"coal": "CAD/GJ"}, 1.5, "no fuel_prices for black coal"),
        ({"diesel": "20 CAD/GJ"}, 1.5, "No unit that lacks a cost burns 'diesel'"),
    ],
)
def test_nothing_is_guessed(original, fuels, rate, words):
    with pytest.raises(api.Refusal, match=words):
        proxy_costs.apply(original, proxy_costs.parsed(fuels), rate)


def test_participants_by_hand(case):
    """Old sets $200 in two hours, and New $30 in the third. The margins are 60, 110 and 230 MW."""
    api.dispatch(case)
    rows = api.read_table(case, "participants").set_index("participant").loc[["Alder", "Birch", "Cedar"]]
    assert rows["offered_mw"].tolist() == pytest.approx([200, 200 - 90 / 24, 100 - 60 / 24])
    assert rows["pivotal_hours"].tolist() == [2, 2, 1]
    assert rows["price_setting"].tolist() == pytest.approx([200 / 3, 100 / 3, 0])
    assert rows["outage_mwh"].tolist() == [0, 90, 60]
    assert rows["episodes"].isna().all()

    outages = api.read_table(case, "outage_spells")[["resource", "outage", "hours", "lost_mw"]]
    assert outages.to_numpy().tolist() == [["Pit", "forced", 2, 30], ["Known", "not stated", 1, 90]]
    bands = api.read_table(case, "offers_by_band", time="2025-01-06T00:00").query("participant != 'Cedar'")
    # The usual price is $200, so the edges are $0, $100, $200, $500, $1,000 and $5,000.
    assert bands[["up_to_price", "mw"]].to_numpy().tolist() == [[0, 100], [200, 100], [100, 100], [1000, 10]]
