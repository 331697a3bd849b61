"""New England's general test against a log. A2 and B1 have levels of $40 and $30, and may go $100 and $90 above them.

At 00:00 A2 offers $400 and is mitigated. At 01:00 Alder's 600 MW do not exceed the margin of 600 MW. At 02:00 A2 offers
exactly $140. At 03:00 B1 offers $400 and is mitigated. The next day repeats the first hour.
"""

import pandas as pd
import pytest

from engine import rulebooks
from engine.analysis import operator_log
from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.results.tables import RESULTS
from storage import api
from storage.services import importing
from tests.paths import EXAMPLE_CASES
from tests.storage.three_units import copied

LOG = """time,resource,kind,minutes,stage
2025-01-06T00:15,A2,GTE,15,
2025-01-06T00:30,A2,GTE,15,
2025-01-06T01:00,A2,GTE,60,real_time
2025-01-06T02:00,A2,,60,
2025-01-07T00:00,A2,GTE,60,day_ahead
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logged")
    api.import_files(case := folder / "gte.olcase", EXAMPLE_CASES / "iso-ne-gte" / "case")
    hour = pd.DataFrame({"time": ["2025-01-07T00:00"]})
    importing.edit(case, "demand", hour.assign(mw="800"))
    importing.edit(case, "offers", hour.assign(resource="A2", price="400", mw="200"))
    api.run(case, "iso-ne")
    (folder / "mitigation_log.csv").write_text(LOG, encoding="utf-8")
    api.import_files(case, folder / "mitigation_log.csv")
    return case


def cells(rows, columns):
    return [(row["time"][8:13], *(row[name] for name in columns.split())) for row in rows]


def test_where_they_part_and_by_how_much(logged, offerlens):
    answer = offerlens("show", logged, "operator_comparison")
    assert cells(answer.rows, "participant resource agreement test value threshold outcome") == [
        ("06T00", "Alder", "A2", "both", "", "", "", ""),
        ("06T01", "Alder", "A2", "operator_only", "pivotal", "600", "600", "not_triggered"),
        ("06T02", "Alder", "A2", "operator_only", "conduct.gte", "140", "140", "not_triggered"),
        ("06T03", "Birch", "B1", "rulebook_only", "pivotal", "300", "250", "triggered"),
        ("07T00", "Alder", "A2", "unknown", "", "", "", ""),
    ]
    assert "mitigated 3 resource-hours, and iso-ne mitigated 1 of those and 1 more" in answer.said
    assert "covers 1 of the run's 2 days, and the rest are unknown, with 1 resource-hour" in answer.said
    assert offerlens("show", logged, "operator_comparison", "--time", "2025-01-06T02:00").rows == answer.rows[2:3]
    assert api.read_table(logged, "operator_agreement").round(1).to_numpy().tolist() == [
        ["Alder", "A2", 1, 2, 0, 1, 33.3],
        ["Birch", "B1", 0, 0, 1, 0, 0],
    ]


def test_a_quiet_day_is_covered_once_the_log_says_so(logged, tmp_path, written):
    case = copied(logged, tmp_path)
    api.import_files(case, written("extract.csv", "date,hour_ending,resource,mitigated\n2025-01-07,5,C1,No\n"))
    rows = api.read_table(case, "operator_comparison", time="2025-01-07T00:00")
    assert rows["agreement"].tolist() == ["rulebook_only"]
    assert "C1" not in set(api.read_table(case, "operator_agreement")["resource"])


def test_a_rulebook_that_mitigates_nothing_is_compared_by_its_findings(case, offerlens, written):
    with pytest.raises(Refusal, match="has no mitigation_log"):
        api.read_table(case, "operator_comparison")
    stranger = written("mitigation_log.csv", "time,resource\n2025-11-02T03:00,Nobody\n")
    assert "Nobody" in offerlens("import", case, stranger, status=1).said
    api.import_files(case, written("mitigation_log.csv", "time,resource\n2025-12-01T03:00,G\n"))
    answer = offerlens("show", case, "operator_comparison")
    assert [row["agreement"] for row in answer.rows] == ["unknown"] * 3
    assert "is not known" in answer.said

    log = "time,resource\n2025-11-02T01:00-05:00,G\n2025-11-02T01:00-05:00,BASE\n"
    api.import_files(case, written("mitigation_log.csv", log))
    rows = offerlens("show", case, "operator_comparison").rows
    # Alder's impact test triggered in that hour, but BASE, which offered its cost, had no part in it.
    assert [(row["time"][11:], row["resource"], row["agreement"], row["test"]) for row in rows[:3]] == [
        ("01:00:00-04:00", "G", "rulebook_only", "impact"),
        ("01:00:00-05:00", "BASE", "operator_only", "conduct.economic"),
        ("01:00:00-05:00", "G", "both", ""),
    ]


def test_a_band_with_no_level_is_not_cleared_by_one_that_passes():
    bands = {"from_mw": [0, 100], "to_mw": [100, 200], "value": [40, 900], "threshold": [140, None]}
    subject = {"time": 0, "participant": "Alder", "resource": "A2"}
    tests = RESULTS["tests"].frame(
        subject | bands | {"test": "conduct.gte", "outcome": ["not_triggered", "untestable"]}
    )
    rows = ANALYSIS_TABLES["operator_comparison"].frame(subject | {"agreement": ["operator_only"]})
    [row] = operator_log.with_partings(rows, tests, rulebooks.built_in("iso-ne")).to_dict("records")
    assert (row["outcome"], row["from_mw"], row["value"]) == ("untestable", 100, 900)
