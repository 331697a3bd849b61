"""Reading the history of only the resources that a question needs gives the answer that the whole market's does."""

from functools import cache

import pandas as pd
import pytest

from engine import rulebooks
from engine.analysis.day_rerun import DayRerunner
from engine.analysis.scenario import COST, OFFER, Change, Scenario
from engine.analysis.what_if import what_if
from engine.market import inputs
from engine.market.source import MemorySource
from engine.market.tables import REAL_TIME
from engine.market.time_axis import DAY, day_of, day_start
from engine.rulebooks import ontario_msp_2006
from engine.run import RunRequest, explain, run
from engine.screens.base import Screening
from engine.synthetic.config import TIMEZONE, Shape
from engine.synthetic.market import generate
from tests.engine.builder import ONTARIO

SHAPE = Shape(days=32, interval_minutes=60)
SHORT = dict.fromkeys(("reference.days", "physical.days", "elg.days", "elg.trend_days"), 12) | {"elg.min_days": 5}
REQUEST = RunRequest(rulebooks.built_in(ONTARIO).changed(SHORT), SHAPE.first_screened)


class Sparing(MemorySource):
    """Leaves out other resources' rows as a case does, and notes from when everyone's offers are read."""

    whole_since = float("inf")

    def for_resources(self, names):
        own = {name: rows[rows["resource"].isin(names)] for name, rows in self._tables.items() if "resource" in rows}
        return MemorySource(self._tables | own)

    def curves(self, table, start, end):
        if table == "offers" and start < end:
            self.whole_since = min(self.whole_since, start)
        return super().curves(table, start, end)


@cache
def tables():
    return generate(SHAPE).tables()


@pytest.fixture(autouse=True)
def short_windows(monkeypatch):
    monkeypatch.setattr(inputs, "WINDOW_DAYS", 6)


def from_the_whole(source, day):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ontario_msp_2006.Screening, "needs_history_of", Screening.needs_history_of)
        return explain(source, REQUEST, day)


@cache
def planted():
    """By kind of finding, its participant and day."""
    findings = run(MemorySource(tables()), REQUEST)["findings"]
    return {row.kind: (row.participant, day_of(row.time, TIMEZONE)) for row in findings.itertuples()}


def assert_same(found, expected, participant):
    held = tables()["resources"].set_index("participant").loc[[participant], "resource"]
    for name in "tests", "findings", "references":
        one, other = (
            rows[rows["participant"].isin([participant, ""]) if "participant" in rows else rows["resource"].isin(held)]
            for rows in (found[name], expected[name])
        )
        assert len(other)
        pd.testing.assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True), check_exact=True)


@pytest.mark.parametrize("kind", ["economic_withholding", "physical_withholding", "water_allocation", "import_pricing"])
def test_one_participant_is_answered_from_its_own_past(kind):
    (participant, day), source = planted()[kind], Sparing(tables())
    found = explain(source, REQUEST, day, only=participant)
    assert source.whole_since == day_start(day, TIMEZONE)
    assert_same(found, from_the_whole(source, day), participant)


def test_the_older_past_is_read_for_imports_alone():
    (_, day), source = planted()["import_pricing"], Sparing(tables())
    found = explain(source, REQUEST, day)
    assert source.whole_since >= day_start(day - DAY * (12 + 5), TIMEZONE) > SHAPE.clock.start
    expected = from_the_whole(source, day)
    for name in expected.tables:
        pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True)


@pytest.mark.parametrize(
    ("table", "missing"),
    [("schedules", "stage != 'pre_dispatch'"), ("schedules", "stage == 'pre_dispatch'"), ("prices", "price == price")],
)
def test_a_gap_in_its_past_is_filled_by_clearing_the_whole_market(table, missing):
    (participant, day), rows = planted()["water_allocation"], tables()[table]
    gap = day_start(day - DAY, TIMEZONE)
    source = Sparing(tables() | {table: rows[~(rows.eval(missing) & (rows["time"] == gap))]})
    found = explain(source, REQUEST, day, only=participant)
    assert day_start(day - DAY * 6, TIMEZONE) <= source.whole_since <= gap
    assert_same(found, from_the_whole(source, day), participant)


@pytest.mark.parametrize("changed", [COST, OFFER])
def test_a_scenario_comes_out_the_same_from_one_participants_past(changed):
    (participant, day), source = planted()["economic_withholding"], Sparing(tables())
    findings = explain(source, REQUEST, day)["findings"]
    found, unit = set(rulebooks.stable_keys(findings, REAL_TIME)), findings["resources"].iloc[0].split("; ")[0]
    scenario = Scenario("", day, participant, (Change(changed, unit, {COST: "1900", OFFER: "20@9"}[changed], 1, 24),))
    alone, whole = (what_if(DayRerunner(source, REQUEST, day, found, only), scenario) for only in (participant, None))
    assert alone["findings"].any() and alone["profit_change"].any()
    pd.testing.assert_frame_equal(alone, whole, check_exact=True)


def test_an_import_that_has_lapsed_keeps_its_threshold():
    (participant, day), rows = planted()["import_pricing"], tables()["resources"]
    lapsed = (rows["participant"] == participant) & (rows["kind"] == "import")
    source = Sparing(tables() | {"resources": rows.assign(valid_to=rows["valid_to"].mask(lapsed, str(day - DAY)))})
    found, expected = (
        each["tests"].query("participant == @participant", local_dict={"participant": participant})
        for each in (explain(source, REQUEST, day, only=participant), from_the_whole(source, day))
    )
    assert expected["threshold"].notna().any()
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True), check_exact=True)
