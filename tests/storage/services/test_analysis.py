"""In the three units' tight hours the price is $90 against G's cost of $30, and Alder gains 500 MW × $60."""

import shutil

import pandas as pd
import pytest

from engine.market.market import Market
from storage import api
from storage.db.case import Case
from storage.services import analysis, importing
from tests.paths import EXAMPLE_CASES
from tests.storage.three_units import ONTARIO, copied, shown, sql

EXAMPLES = EXAMPLE_CASES


def test_margins(case):
    rows = [
        (row["test"], row["value"], row["threshold"], row["margin"], row["margin_percent"])
        for row in shown(case, "margins")
    ]
    assert len(rows) == 9
    assert rows[:3] == [
        ("conduct.economic", "500", "30", "470", "1566.666666667"),
        ("impact", "90", "60", "30", "50"),
        ("profit", "30000", "0", "30000", ""),
    ]


@pytest.fixture(scope="module")
def challenged(first_run, tmp_path_factory):
    """G burns 10 units of $3 gas for each MWh, and Alder has sold 100 MW forward."""
    case = copied(first_run, tmp_path_factory.mktemp("challenged"))
    importing.edit(case, "fuel_prices", pd.DataFrame({"date": ["2025-11-01"], "fuel": "gas", "price": "3"}))
    importing.edit(case, "costs", pd.DataFrame({"resource": ["G"], "a": "0", "b": "10", "c": "0"}))
    sold = {"participant": ["Alder"], "kind": "forward", "mw": "100", "price": "40"}
    importing.edit(case, "positions", pd.DataFrame(sold))
    api.run(case, ONTARIO)
    return case, api.read_table(case, "break_evens", time="2025-11-02T01:00-04:00")


def test_break_evens_worked_by_hand(challenged):
    """The impact test needs 90 > 2 × cost. Its limit is the lesser of $50 and $30, which must double to reach $60."""
    assert {(row.input, row.subject): row.break_even for row in challenged[1].itertuples()} == {
        ("cost", "G"): 15,
        ("fuel_price", "gas"): 4.5,
        ("contract_cover", "Alder"): 500,
        ("threshold", "screen.price"): 90,
        ("threshold", "conduct.min_margin"): 470,
        ("threshold", "impact.amount; impact.percent"): 200,
    }


def stands_with(case, row, value):
    """Move an input as an analyst would, and make a real run of the day."""
    day, parameters = row.time.date().isoformat(), {}
    with Case.open(case) as opened:
        run = opened.run()

    def edit(table, **cells):
        importing.edit(case, table, pd.DataFrame([cells]).astype(str))

    if row.input == "cost":
        edit("costs", resource=row.subject, a=0, b=10, c=0, om=value)
    elif row.input == "fuel_price":
        edit("fuel_prices", date=day, fuel=row.subject, price=value)
    elif row.input == "contract_cover":
        edit("positions", participant=row.subject, kind="forward", mw=value, price=33)
    elif row.input == "reference_level":
        [level] = [each for each in shown(case, "reference_levels") if each["resource"] == row.subject]
        edit("reference_levels", resource=row.subject, price=float(level["price"]) + value, mw=level["mw"])
    elif ";" in row.subject:
        parameters = {key: run.rulebook.number(key) * value / 100 for key in row.subject.split("; ")}
    else:
        parameters = {row.subject: value}
    api.run(case, run.name, first=day, last=day, parameters=parameters)
    return row.key in set(api.read_table(case, "findings")["key"])


def falls_just_past_and_stands_just_short(case, rows, folder):
    for row in rows.itertuples():
        nudge = (0.15 if row.unit in ("%", "MW") else 0.015) * (1 if row.change > 0 else -1)
        outcomes = [stands_with(copied(case, folder), row, row.break_even + by) for by in (-nudge, nudge / 100)]
        assert outcomes == [True, False], row


@pytest.mark.slow
def test_moving_an_input_just_past_its_break_even_removes_the_finding(challenged, tmp_path):
    falls_just_past_and_stands_just_short(*challenged, tmp_path)


@pytest.mark.slow
def test_so_it_does_under_another_rulebook(tmp_path, offerlens):
    """A2 offers $400 on a level of $40, and may go $100 above its level. There is no profit test."""
    case = tmp_path / "gte.olcase"
    api.import_files(case, EXAMPLES / "iso-ne-gte" / "case")
    api.run(case, "iso-ne")
    rows = api.read_table(case, "break_evens", time="2025-01-06T00:00")
    found = dict(zip(rows["input"] + " " + rows["subject"], rows["break_even"], strict=True))
    assert (found["reference_level A2"], found["threshold gte.min_offer"]) == (260, 400)
    assert not rows.set_index("input")["falls"]["contract_cover"]
    (tmp_path / "copy").mkdir()
    falls_just_past_and_stands_just_short(case, rows[rows["falls"]], tmp_path / "copy")
    assert "no finding abc" in offerlens("challenge", case, "--key", "abc", status=1).said


@pytest.mark.slow
def test_trials_read_history_once_and_agree_with_real_runs(tmp_path, monkeypatch):
    case = tmp_path / "history.olcase"
    api.import_files(case, EXAMPLES / "ontario-history" / "case")
    day = api.read_table(case, "demand")["time"].max().date()
    api.run(case, ONTARIO, first=day)
    with Case.open(case) as opened:
        trials = analysis.trials(opened, opened.run(), day)
    looser, unadjusted = (
        {"impact.percent": 1, "conduct.deviations": 0},
        {"reference.fuel_share": 0, "impact.percent": 1},
    )
    asked, market = [], Market.of
    with monkeypatch.context() as counting:
        counting.setattr(Market, "of", lambda inputs, first, *rest: asked.append(first) or market(inputs, first, *rest))
        kept = trials.run({"costs": lambda rows: rows}, looser).findings
    assert asked == [day]
    for tried, values in (kept, looser), (trials.run(values=unadjusted).findings, unadjusted):
        api.run(case, ONTARIO, first=day, parameters=values)
        real = api.read_table(case, "findings")
        assert len(real)
        assert tried[["key", "impact"]].to_numpy().tolist() == real[["key", "impact"]].to_numpy().tolist()


def evidence(case):
    return [
        sql(case, f"SELECT * FROM {table}") for table in ("revisions", "parts", "runs", "run_findings", "row_groups")
    ]


def test_a_sweep(case, offerlens):
    before = evidence(case)
    rows = offerlens("sweep", case, "screen.price", 0, 89.99, 90).rows
    assert [(row["value"], row["surviving"], row["cost_to_load"]) for row in rows] == [
        ("0", "2", "66000"),
        ("89.99", "2", "66000"),
        ("90", "0", "0"),
    ]
    assert offerlens("show", case, "sweep").rows == rows
    assert [row["value"] for row in offerlens("sweep", case, "profit.settlement").rows] == ["hourly", "interval"]
    assert "Did you mean impact.amount?" in offerlens("sweep", case, "impact.amont", status=1).said
    assert "must be a number" in offerlens("sweep", case, "impact.amount", 5, "much", status=1).said
    assert evidence(case) == before


@pytest.mark.parametrize(
    ("change", "price", "mw", "profit", "findings"),
    [
        # As it was: $90, and BASE earns 500 × 80 = $40,000.
        (("--offer", "G=30@20,40@100"), 40, 550, 500 * 30 + 50 * 10, 0),
        (("--cost", "BASE=25"), 90, 500, 500 * 65, 1),
        (("--outage", "PEAK=20", "--participant", "Alder"), 500, 530, 500 * 490 + 30 * 470, 1),
        (("--demand", "-100", "--participant", "Alder"), 10, 450, 0, 0),
    ],
)
@pytest.mark.sweep(1)
def test_what_if(case, offerlens, change, price, mw, profit, findings):
    before = evidence(case)
    rows = offerlens("what-if", case, "=1+1", "--day", "2025-11-02", "--hours", "3", *change).rows
    figures = ("price", "profit", "findings", "scenario_price", "scenario_mw", "scenario_profit", "scenario_findings")
    assert [float(rows[2][name]) for name in figures] == [90, 40_000, 1, price, mw, profit, findings]
    assert (rows[2]["time"], float(rows[2]["profit_change"])) == ("2025-11-02T01:00:00-05:00", profit - 40_000)
    assert (rows[1]["scenario_price"], rows[1]["bus"], rows[1]["bus_price"]) == ("90", "", "")
    assert offerlens("show", case, "what_if").rows == rows
    assert evidence(case) == before


@pytest.mark.slow
def test_a_scenario_is_added_to_and_removed_by_name(case, offerlens):
    offerlens("what-if", case, "Mild", "--day", "2025-11-02", "--cost", "G=40")
    offerlens("what-if", case, "Mild", "--cost", "G=50", "--demand", 10, "--hours", "2-3")
    listed = [(row["input"], row["value"], row["first_hour"], row["last_hour"]) for row in shown(case, "scenarios")]
    assert listed == [("cost", "50", "1", "25"), ("demand", "10", "2", "3")]
    offerlens("what-if", case, "Mild", "--remove")
    assert shown(case, "scenarios") == []
    offerlens("verify", case)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("--offer", "G=40@50,30@100"), "out of order"),
        (("--offer", "G=9999@100"), "outside the prices allowed"),
        (("--cost", "G=nan"), "cannot be read"),
        (("--cost", "H=3"), "no resource 'H'"),
        (("--outage", "G=101"), "capacity of 100"),
        (("--cost", "G=3", "--participant", "Oak"), "no participant 'Oak'"),
        (("--outage", "G=1", "--hours", "20-26"), "from 1 to 25"),
        (("--demand", "-500", "--participant", "Alder"), "more than there is"),
    ],
)
def test_a_scenario_that_makes_no_sense_is_not_saved(case, offerlens, change, cause):
    assert cause in offerlens("what-if", case, "Bad", "--day", "2025-11-02", *change, status=1).said
    assert shown(case, "scenarios") == []


def test_an_unknown_cost_is_not_shown_as_nothing(tmp_path, monkeypatch):
    """A2 has a given level and no cost, so no cost can move its finding."""
    monkeypatch.setattr("engine.analysis.sensitivities.thresholds", lambda _: [])
    api.import_files(case := tmp_path / "gte.olcase", EXAMPLES / "iso-ne-gte" / "case")
    api.run(case, "iso-ne")
    rows = api.read_table(case, "break_evens", time="2025-01-06T00:00").set_index("input")
    assert rows.loc["cost", ["now", "change"]].isna().all()
    assert rows.loc["reference_level", "change"] == 260


@pytest.mark.slow
def test_a_start_up_fee_has_a_break_even_in_the_start_up_cost(tmp_path):
    """A fee of $9,000 is within three times a cost of $3,000, which is $1,000 more than the one on file."""
    folder, case = shutil.copytree(EXAMPLES / "iso-ne-commitment" / "case", tmp_path / "in"), tmp_path / "a.olcase"
    (folder / "commitment_references.csv").unlink()
    (folder / "commitment_offers.csv").write_text("resource,startup_cold,no_load\nS1,9000,0\n", encoding="utf-8")
    (folder / "costs.csv").write_text("resource,marginal_cost,startup_cost\nS1,30,2000\n", encoding="utf-8")
    api.import_files(case, folder)
    api.run(case, "iso-ne")
    rows = api.read_table(case, "break_evens")
    assert rows.loc[rows["input"] == "startup_cost", ["subject", "break_even"]].to_numpy().tolist() == [["S1", 1000]]


@pytest.mark.slow
def test_what_if_gives_the_price_at_the_participants_own_bus(tmp_path, offerlens):
    """City takes 150 MW over a 100 MW cable, so P1 sets its price. West's 100 MW pay $20."""
    case = tmp_path / "a.olcase"
    api.import_files(case, EXAMPLES / "iso-ne-cae" / "case")
    api.run(case, "iso-ne")
    row = offerlens("what-if", case, "Dearer", "--day", "2025-01-06", "--hours", "2", "--offer", "P1=70@100").rows[1]
    assert (row["bus"], row["bus_price"], row["scenario_bus_price"]) == ("City", "37.6", "70")
    assert float(row["scenario_price"]) == (150 * 70 + 100 * 20) / 250


@pytest.mark.slow
def test_a_sweep_counts_findings_on_conduct_alone(tmp_path, offerlens):
    """The unit earns more than its fee, so no make-whole payment is due, and the finding costs load nothing."""
    case = tmp_path / "a.olcase"
    api.import_files(case, EXAMPLES / "iso-ne-commitment" / "case")
    others = {f"{kind}.ratio": 1000 for kind in ("cm", "cacm", "rcm")}
    api.run(case, "iso-ne", parameters=others)
    rows = offerlens("sweep", case, "su_nl.ratio", "3", "1000").rows
    assert [(int(row["findings"]) > 0, row["cost_to_load"]) for row in rows] == [(True, "0"), (False, "0")]
    assert offerlens("show", case, "sweep").rows == rows
    offerlens("verify", case)
