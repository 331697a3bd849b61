"""Reserve bought together with energy, on cases worked by hand."""

import numpy as np
import pytest

from engine import rulebooks
from engine.run import RunRequest
from tests.engine.dispatch.cases import column, dispatch, notes, summary

UNITS = {
    "resources": "resource,participant,capacity_mw\nBase,Alder,100\nPeak,Birch,100",
    "demand": "time,mw\n0,120",
}
ENERGY = "resource,product,price,mw\nBase,energy,20,100\nPeak,energy,50,100\n"


def test_reserve_is_paid_its_offer_and_the_energy_profit_given_up():
    result = dispatch(**UNITS, offers=ENERGY + "Base,or10s,3,40", reserve_requirements="product,mw\nor10s,30")
    assert column(result, "dispatch", "mw") == {"Base": 70, "Peak": 50}
    assert column(result, "lmp", "price") == {"system": 50}
    assert column(result, "reserves", "price") == {"or10s": 3 + 50 - 20, "or10n": 0, "or30": 0}
    assert column(result, "reserve_awards", "or10s_mw") == {"Base": 30}
    assert summary(result)["cost"] == 70 * 20 + 50 * 50 + 30 * 3


def test_a_better_product_counts_towards_a_lesser_and_is_never_priced_below_it():
    offers = ENERGY + "Peak,or10s,6,35\nPeak,or10n,9,50\nPeak,or30,1,50"
    result = dispatch(**UNITS, offers=offers, reserve_requirements="product,mw\nor10s,10\nor10n,40\nor30,60")
    assert column(result, "reserves", "awarded_mw") == {"or10s": 35, "or10n": 5, "or30": 20}
    assert column(result, "reserves", "price") == {"or10s": 9, "or10n": 9, "or30": 1}


def test_a_shortage_of_reserve_sheds_no_load_and_lifts_both_prices():
    required = "product,mw,shortage_price\nor10s,90,400"
    result = dispatch(**UNITS, offers=ENERGY + "Peak,or10s,0,100", reserve_requirements=required)
    assert column(result, "lmp", "price") == {"system": 450}
    assert (column(result, "reserves", "price")["or10s"], column(result, "reserves", "shortage_mw")["or10s"]) == (
        400,
        10,
    )
    assert (summary(result)["unserved_mwh"], summary(result)["reserve_shortage_mwh"]) == (0, 10)
    assert "or10s is not always met" in notes(result)


def test_a_load_holds_reserve_only_in_what_it_is_served():
    tables = UNITS | {"resources": "resource,participant,kind,capacity_mw\nBase,A,,100\nPeak,B,,100\nMill,C,load,30"}
    offers = ENERGY + "Mill,energy,45,30\nMill,or10n,1,30"
    result = dispatch(**tables, offers=offers, reserve_requirements="product,mw\nor10n,20")
    assert column(result, "dispatch", "mw")["Mill"] == 20
    assert column(result, "reserves", "price")["or10n"] == 1 + 50 - 45


def test_the_demand_table_s_reserve_is_bought_only_in_hours_with_reserve_offers():
    offers = "resource,time,product,price,mw\nBase,,,20,100\nPeak,,,50,100\nBase,1,or30,2,50"
    result = dispatch(**UNITS | {"demand": "time,mw,reserve_mw\n0,120,25\n1,120,25"}, offers=offers)
    assert [column(result, "dispatch", "mw", hour)["Base"] for hour in (0, 1)] == [100, 75]
    assert column(result, "reserves", "price") == {}
    assert column(result, "reserves", "required_mw", 1) == pytest.approx(
        {"or10s": np.nan, "or10n": np.nan, "or30": 25}, nan_ok=True
    )
    assert result["structure"]["margin_mw"].tolist()[:2] == [55, 55]


def test_ontario_s_tests_clear_energy_alone():
    tables = UNITS | {"offers": ENERGY + "Base,or10s,3,40", "reserve_requirements": "product,mw\nor10s,30"}
    result = dispatch(RunRequest(rulebooks.built_in("ontario-msp-2006")), **tables)
    assert column(result, "dispatch", "mw") == {"Base": 100, "Peak": 20}
