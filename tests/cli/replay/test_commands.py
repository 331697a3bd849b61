"""The replay through the command line and the Python interface, on real case files."""

import hashlib
import json
import tomllib

import openpyxl
import pandas as pd
import pytest

from storage import api
from storage.db.case import Case
from storage.services import running
from tests.cli.test_examples import matching
from tests.outside import MARKETS, needs_market_data
from tests.paths import EXAMPLE_REPLAYS

EXAMPLES = sorted((EXAMPLE_REPLAYS).iterdir())


@pytest.mark.parametrize("folder", EXAMPLES, ids=lambda folder: folder.name)
def test_the_sources_examples(offerlens, tmp_path, folder):
    offerlens("import", tmp_path / "a.olcase", folder / "case")
    assert "Prices are taken as given" in offerlens("replay", tmp_path / "a.olcase", folder / "strategy.toml").said
    rows = offerlens("show", tmp_path / "a.olcase", "replay").rows
    (expected,) = tomllib.loads((folder / "expect.toml").read_text(encoding="utf-8"))["expect"]
    assert list(rows[0])[:6] == ["time", "product", "schedule_mw", "dispatch_mw", "credit", "cmsc"]
    assert [len(matching(rows, wanted)) for wanted in expected["rows"]] == [1] * len(expected["rows"])


def test_a_replay_is_a_run_like_any_other(offerlens, case, trial, tmp_path):
    said = offerlens("replay", case, trial, "--to", "2025-01-06").said
    assert "trial: credits of $504,000.00 and CMSC of $72,000.00, for an operating profit of $324,000.00." in said
    assert "stands for its twelve intervals" in said
    assert [(row["rulebook"], row["to"]) for row in offerlens("show", case, "runs").rows] == [("replay", "2025-01-06")]
    assert [row["cmsc"] for row in offerlens("show", case, "replay", "--time", "2025-01-06T03:00").rows] == ["250"] * 12
    assert offerlens("show", case, "tests", "--time", "2025-01-06T03:00").rows == []
    offerlens("export", case, tmp_path / "out.csv")
    assert len((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()) == 1 + 288
    (stored,), log = offerlens("show", case, "strategies").rows, offerlens("show", case, "log").rows
    assert [entry["action"] for entry in log] == ["import", "strategy", "run", "export", "export"]
    assert json.loads(log[2]["detail"])["strategies_sha256"] == [hashlib.sha256(stored["text"].encode()).hexdigest()]


def test_a_run_keeps_the_version_that_it_read_and_can_be_repeated(case, trial):
    api.replay(case, trial)
    api.replay(case, "trial")
    trial.write_text(trial.read_text().replace("(50,450)", "(46,450)"))
    api.replay(case, trial, against="trial")
    assert api.read_table(case, "strategies")["name"].tolist() == ["trial", "trial (2)", "trial"]
    assert api.read_table(case, "replay_totals")[["cmsc", "against_cmsc"]].to_numpy().tolist() == [[0, 72_000]]
    with Case.open(case) as opened:
        assert "(46,450)" in opened.strategies()["trial"].to_toml()
        assert opened.summary(running.execute(opened, opened.run(1).request))["cmsc"] == 72_000


def test_real_and_inferred_offers_are_written_and_replayed(offerlens, case, tmp_path):
    assert "too fast to matter" in offerlens("strategy", case, "G", tmp_path / "real.toml").said
    assert "0.0 MW from actual" in api.write_strategy(case, "G", tmp_path / "inferred.toml", infer=True)[0]
    offerlens("replay", case, tmp_path / "real.toml", "--against", tmp_path / "inferred.toml")
    days = api.read_table(case, "replay_days")[["dispatch_mw", "actual_mw", "against_dispatch_mw", "cmsc"]]
    assert days.round(6).to_numpy().tolist() == [[100, 100, 100, 24 * 50 * 10], [150, 150, 150, 0]]


def test_the_workbook_holds_every_report(case, trial, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text('name = "=1+1"\n' + trial.read_text().replace("(50,450)", "(46,450)"))
    api.replay(case, trial, against=other)
    api.export(case, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames[:10] == [
        *("Summary", "Side by side", "By product", "By month", "By day", "By hour", "Hourly profile"),
        *("Dispatch events", "By interval", "Strategy"),
    ]
    summary = list(book["Summary"].values)
    assert [row[1] for row in summary if row[0] == "CMSC"] == [72_000, 0]
    assert any(str(row[0]).startswith("Prices are taken as given") for row in summary)
    head, *days = book["By day"].values
    assert [day[head.index("CMSC ($)")] for day in days] == [72_000, 0]
    assert book["By interval"].max_row == 1 + 576
    assert {cell.data_type for row in book["Strategy"] for cell in row} == {"s"}


def test_what_is_refused_leaves_the_case_as_it_was(offerlens, case, trial, tmp_path):
    before, broken = case.read_bytes(), tmp_path / "broken.toml"
    broken.write_text(trial.read_text().replace("(45,300)", "(45;300)"))
    for words, said in (
        (["replay", case, broken], "broken.toml: Offer set 1, energy, line 4, column 37"),
        (["replay", case, tmp_path / "none.toml"], "could not be read"),
        (["replay", case, case], "not UTF-8"),
        (["replay", case, trial, "--against", "nobody"], "no file or stored strategy 'nobody'"),
        (["replay", case, trial, "--from", "2025-02-01"], "Choose days from 2025-01-06 to 2025-01-07"),
        (["strategy", case, "H", tmp_path / "h.toml"], "no resource 'H'"),
        (["strategy", case, "G", case], "never replaces one"),
    ):
        assert said in offerlens(*words, status=1).said
    assert case.read_bytes() == before


def test_the_demo_has_a_node_with_five_minute_prices_and_a_strategy(offerlens, tmp_path):
    offerlens("demo", tmp_path / "demo.olcase", "--days", 8, "--resources", 10)
    offerlens("replay", tmp_path / "demo.olcase", "Trial offer (synthetic)")
    shadow = api.read_table(tmp_path / "demo.olcase", "prices").query("kind == 'shadow'")
    assert shadow.groupby(["location", "product"]).size().tolist() == [4 * 288] * 4
    rows = api.read_table(tmp_path / "demo.olcase", "replay")
    assert (len(rows), (rows["cmsc"] != 0).any()) == (3 * 4 * 288, True)


@needs_market_data
def test_a_winter_of_hourly_ontario_prices(tmp_path):
    hoep, case = MARKETS / "ontario-hydro" / "hoep.csv", tmp_path / "hoep.olcase"
    (tmp_path / "market.csv").write_text("key,value\ntimezone,Etc/GMT+5\n")
    (tmp_path / "flat.toml").write_text('[[offer_sets]]\nenergy = "1-24,,{(20,0),(20,100)},{(100,20,20)};"\n')
    api.import_files(case, hoep, tmp_path / "market.csv")
    api.replay(case, tmp_path / "flat.toml", stage="real_time")
    prices = pd.read_csv(hoep)["price"]
    totals = api.read_table(case, "replay_totals").iloc[0]
    assert (totals["credit"], totals["cmsc"]) == pytest.approx((100 * prices[prices >= 20].sum(), 0), abs=0.005)
