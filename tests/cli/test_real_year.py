"""A trial offer against a year of Ontario's published prices."""

import pandas as pd
import pytest

from storage import api
from tests.outside import MARKETS, needs_market_data

STRATEGY = """
start_mw = 0
ramp_multiplier = 12
reserve_ramp_rate = 100

[[offer_sets]]
days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
energy = "1-24,,{(30.5,0),(30.5,100)},{(100,100,100)};"
"""


@needs_market_data
@pytest.mark.slow
def test_an_hourly_price_stands_for_its_twelve_intervals(offerlens, tmp_path):
    report, case = MARKETS / "ieso" / "PUB_PriceHOEPPredispOR_2021.csv", tmp_path / "year.olcase"
    (tmp_path / "trial.toml").write_text(STRATEGY)
    offerlens("import", case, report)
    assert "stands for its twelve intervals" in offerlens("replay", case, tmp_path / "trial.toml").said
    energy = api.read_table(case, "replay").query("product == 'energy'")
    hoep = pd.read_csv(report, skiprows=3)["HOEP"]
    assert len(energy) == 12 * 8760
    # An hour at exactly the offer's price may go either way.
    least, most = 100 * hoep[hoep > 30.5].sum(), 100 * hoep[hoep >= 30.5].sum()
    assert energy["credit"].sum() in (pytest.approx(least, abs=0.01), pytest.approx(most, abs=0.01))


@needs_market_data
@pytest.mark.slow
def test_reserve_is_sold_in_the_hours_when_it_pays_better(offerlens, tmp_path):
    report, case = MARKETS / "ieso" / "PUB_PriceHOEPPredispOR_2021.csv", tmp_path / "year.olcase"
    # Prices are published to the cent, so these half and quarter cents leave no hour tied.
    strategy = STRATEGY.replace("30.5", "30.505") + 'or30 = "1-24,,{(2.0025,0),(2.0025,100)};"\n'
    (tmp_path / "trial.toml").write_text(strategy)
    offerlens("import", case, report)
    offerlens("replay", case, tmp_path / "trial.toml")
    prices = pd.read_csv(report, skiprows=3)
    energy, reserve = prices["HOEP"] - 30.505, prices["OR 30 Min"] - 2.0025
    expected = {
        "energy": 100 * prices["HOEP"][energy > reserve.clip(lower=0)].sum(),
        "or30": 100 * prices["OR 30 Min"][reserve > energy.clip(lower=0)].sum(),
    }
    credits = api.read_table(case, "replay").groupby("product")["credit"].sum()
    assert credits.to_dict() == pytest.approx(expected, abs=0.01)
