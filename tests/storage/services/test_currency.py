"""A case in another currency than its rulebook's.

In `period-rebid` the price is $150 where it would have been $60. That passes Ontario's threshold of $50 by $40.
"""

import re

import numpy as np
import pandas as pd
import pytest

from engine import rulebooks
from engine.currency import Currency
from engine.errors import Refusal
from engine.results.tables import RESULTS
from storage import api
from storage.db.case import Case
from storage.services import rulebook_files
from tests.paths import EXAMPLE_CASES
from tests.storage.pesos import RATE, in_pesos, screened
from tests.storage.three_units import ONTARIO, SAMPLES, copied, shown

REBID = EXAMPLE_CASES / "period-rebid" / "case"
ONE_FOR_EACH_RULEBOOK = ("ontario-lookalikes", "ieso-hydro-bca", "iso-ne-cae", "nyiso-super-zone", "pjm-tps")
SCREENED = [
    pytest.param(each.parent.name, marks=[pytest.mark.slow] * (each.parent.name not in ONE_FOR_EACH_RULEBOOK))
    for number, each in enumerate(sorted(EXAMPLE_CASES.glob("*/expect.toml")))
    if "--rulebook" in each.read_text(encoding="utf-8")
    and (number % 5 == 0 or each.parent.name in ONE_FOR_EACH_RULEBOOK)
]


@pytest.mark.parametrize("example", SCREENED)
@pytest.mark.sweep(5)
def test_money_times_a_rate_gives_the_same_findings_and_that_times_the_money(example, tmp_path):
    rate = round(np.random.default_rng(list(example.encode())).uniform(1000, 20_000))
    dollars, pesos = screened(example, tmp_path), screened(example, tmp_path, rate)
    rules = rulebooks.built_in(shown(pesos, "runs")[0]["rulebook"])
    for table in "findings", "episodes", "tests", "counts", "gains", "references", "mitigation_hours", "hours":
        before, after = (api.read_table(case, table) for case in (dollars, pesos))
        assert not any("$" in cell for cell in after.to_numpy().ravel() if isinstance(cell, str))
        for column, kind in RESULTS[table].columns.items():
            if kind in ("price", "money"):
                after[column] /= rate
        if table == "tests":
            after.loc[[rules.tests[test].unit[:1] == "$" for test in after["test"]], ["value", "threshold"]] /= rate
        worded = {"caveats", "caveat_figures", "figures", *["reason"] * (table == "tests")} & {*before}
        pd.testing.assert_frame_equal(after.drop(columns=worded), before.drop(columns=worded), atol=1e-4, obj=table)


@pytest.fixture(scope="module")
def pesos(tmp_path_factory):
    return screened("period-rebid", tmp_path_factory.mktemp("pesos"), RATE)


@pytest.fixture
def case(pesos, tmp_path):
    return copied(pesos, tmp_path)


def test_a_run_waits_for_a_rate_and_then_states_it(case, offerlens):
    refused = offerlens("run", case, "--rulebook", "iso-ne", status=1).said
    assert "are in USD, and this case is in COP" in refused and "--set exchange_rate=" in refused
    assert len(shown(case, "runs")) == 1
    said = " ".join(offerlens("run", case, "--rulebook", ONTARIO, "--set", "exchange_rate=3280").said.split())
    # 9/12 of an hour × 550 MW × $120 × 3,280 = 162,360,000.
    assert "about COP 160 million" in said and "converted at 1 CAD = 3,280 COP" in said and "$" not in said
    assert "altered" not in offerlens("verify", case).out


@pytest.mark.parametrize(("currency", "cause"), [("", "states no currency"), ("cad", "is in CAD")])
def test_a_rate_with_nothing_to_convert_is_refused(tmp_path, currency, cause):
    (tmp_path / "market.csv").write_text(f"key,value\ncurrency,{currency}\n")
    api.import_files(tmp_path / "a.olcase", REBID)
    api.import_files(tmp_path / "a.olcase", tmp_path / "market.csv")
    with pytest.raises(Refusal, match=cause):
        api.run(tmp_path / "a.olcase", ONTARIO, parameters={"exchange_rate": RATE})


def test_a_comparison_takes_a_rate_for_each_currency(case, offerlens):
    both = "run", case, "--rulebook", ONTARIO, "--rulebook", "iso-ne"
    assert "exchange_rate.USD=" in offerlens(*both, "--set", "exchange_rate=3280", status=1).said
    assert "iso-ne are in USD" in offerlens(*both, "--set", "exchange_rate.CAD=3280", status=1).said
    said = offerlens(*both, "--set", "exchange_rate.CAD=3280", "--set", "exchange_rate.USD=4500").said
    assert re.findall(r"1 \w+ = \S+ COP", " ".join(said.split())) == ["1 CAD = 3,280 COP", "1 USD = 4,500 COP"]


@pytest.mark.slow
def test_thresholds_are_swept_and_broken_in_the_rulebooks_currency_and_inputs_in_the_cases(case, offerlens):
    rows = offerlens("sweep", case, "screen.price", "149", "150").rows
    assert [(row["value"], row["findings"]) for row in rows] == [("149", "1"), ("150", "0")]
    assert "State how many COP" in offerlens("sweep", case, "exchange_rate", "0", status=1).said
    found = {row["subject"]: row for row in offerlens("challenge", case).rows}
    assert [found["screen.price"][name] for name in ("now", "break_even", "unit")] == ["50", "150", "CAD/MWh"]
    assert (found["Peaker"]["unit"], float(found["Peaker"]["change"]) > 30 * RATE) == ("COP/MWh", True)


def test_a_rulebook_file_in_pesos_must_give_every_threshold_in_pesos(case, tmp_path):
    money = {key: each.value for key, each in rulebooks.built_in(ONTARIO).parameters.items() if each.is_money}
    file, head = tmp_path / "own.toml", f'base = "{ONTARIO}"\ncurrency = "COP"\n[parameters]\n'
    file.write_text(head + "impact.amount = 164000\n")
    with pytest.raises(Refusal, match=r"takes screen\.price, .* which is in CAD"):
        api.run(case, file)
    file.write_text(head + "".join(f"{key} = {value * RATE}\n" for key, value in money.items()))
    rulebook_files.save(rulebook_files.load(file), tmp_path / "again.toml")
    api.run(case, tmp_path / "again.toml")
    assert shown(case, "tests", 2) == shown(case, "tests", 1)


def test_no_price_in_pesos_rests_on_the_default_cap(tmp_path):
    api.import_files(tmp_path / "a.olcase", in_pesos(REBID, tmp_path / "files", limits=False))
    with pytest.raises(Refusal, match=r"default price_cap of 2,000.*in COP.*market table"):
        api.dispatch(tmp_path / "a.olcase")


def test_prices_per_kwh_are_refused(tmp_path):
    (tmp_path / "market.csv").write_text("key,value\ncurrency,COP/kWh\n")
    with pytest.raises(Refusal, match="per MWh"):
        api.import_files(tmp_path / "a.olcase", tmp_path / "market.csv")


def test_a_run_by_version_0_2_0_is_repeated_one_for_one(tmp_path):
    """Its demo was in USD, and screened under Ontario's rules."""
    with Case.open(copied(SAMPLES / "demo-0.2.0.olcase.xz", tmp_path)) as case:
        rules, currency = case.run(1).rerun_request.rulebook, case.settings().money
    assert (rules.currency, rules.number("impact.amount")) == ("CAD", 50)
    assert (rules.lacks_rate(Currency("USD")), rules.lacks_rate(Currency("COP"))) == (False, True)
    assert not rulebooks.built_in(rules.name).lacks_rate(currency), "and it can be screened anew with no rate"
