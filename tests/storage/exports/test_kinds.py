"""What a pack shows of the findings that are not plain economic withholding."""

import openpyxl
import pytest

from engine.errors import Refusal
from storage import api, exports
from storage.db.case import Case
from storage.exports import Audience, overview
from storage.exports.document import Charts, Table
from tests.paths import EXAMPLE_CASES
from tests.storage.exports.programs import table
from tests.storage.three_units import sql

EXAMPLES = EXAMPLE_CASES
IN_AN_AREA = "resource,participant,capacity_mw,area\nA2,Alder,200,City\n"


@pytest.fixture
def packed(tmp_path):
    def pack(example, rulebook, participant, **later):
        case = tmp_path / "a.olcase"
        api.import_files(case, EXAMPLES / example / "case")
        for name, text in later.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
            api.import_files(case, tmp_path / f"{name}.csv")
        api.run(case, rulebook, first="2025-01-06")
        return pack_of(case, participant)

    return pack


def pack_of(case, participant):
    made = []

    def draw(document, path, progress):
        made.append(document)
        path.write_bytes(b"")

    exports.export(case, case.with_suffix(".pdf"), None, None, audience=Audience(participant), draw=draw)
    return made[0]


def drawn(document, series):
    plots = [plot for block in document.blocks if isinstance(block, Charts) for plot in block.plots]
    return [list(each.values) for plot in plots for each in plot.series if each.name == series]


def tables(document, heading):
    return [block for block in document.blocks if isinstance(block, Table) and heading in block.headings]


def test_withheld_capacity_is_drawn_as_the_counterfactual_restores_it(packed):
    document = packed("ontario-physical", "ontario-msp-2006", "Alder")
    assert drawn(document, "In the counterfactual")[0] == drawn(document, "Available")[0]
    assert "physical.unit_percent" in document.texts()


def test_a_rebid_is_given_with_the_part_of_the_hour_that_it_covers(packed):
    document = packed("period-rebid", "ontario-msp-2006", "Alder")
    assert list(tables(document, "Offer")[0].rows) == [
        ["15:15–16:00", "Peaker", "0–100", "$200.00", "$30.00", "Triggered"]
    ]
    assert ({*drawn(document, "Offer")[0]}, "Peaker: offer at 15:15" in document.texts()) == ({200}, True)


def test_a_unit_mitigated_under_two_types_has_each_threshold_and_half_the_gain(packed):
    """A2's level is $40, so the general threshold is 40 + 100 and the constrained area's 40 + 50%."""
    document = packed("iso-ne-gte", "iso-ne", "Alder", resources=IN_AN_AREA)
    assert {value for values in drawn(document, "Threshold") for value in values} == {140, 60}
    assert {row[3] for row in tables(document, "Type of test")[0].rows} == {"GTE", "CAE"}
    shared = [gains.rows[-2:] for gains in tables(document, "Revenue") if gains.rows[-1][0].startswith("Counted")]
    assert len(shared) == 2
    for rows in shared:
        whole, counted = (float(row[-1].strip("$").replace(",", "")) for row in rows)
        assert counted == whole / 2


@pytest.mark.slow
def test_twin_episodes_share_their_questions_and_the_answers(packed, tmp_path):
    document = packed("iso-ne-gte", "iso-ne", "Alder", resources=IN_AN_AREA)
    asked = [text for text in document.texts() if "How did you arrive" in text]
    case, out = tmp_path / "a.olcase", tmp_path / "pack.xlsx"
    *pair, last = api.read_table(case, "findings").query("participant == 'Alder'")["episode"].astype(int).unique()
    assert {text.partition(" (")[0] for text in asked} == {f"Episodes {min(pair)} and {max(pair)}", f"Episode {last}"}

    api.export(case, out, participant="Alder")
    book = openpyxl.load_workbook(out)
    book["Reply"]["C2"] = "Gas was dear"
    book.save(out)
    api.import_files(case, out)
    twins = api.read_table(case, "findings")["episode"][:2]
    assert sorted(api.read_table(case, "consultation_log")["episode"]) == sorted(twins)

    book["Reply"]["A2"] = book["Reply"]["A2"].value + "0"
    book.save(out)
    with pytest.raises(Refusal, match="is not the key of a finding of Alder"):
        api.import_files(case, out)


@pytest.mark.parametrize(
    ("example", "rulebook", "shown"), [("iso-ne-cae", "iso-ne", "-0.02"), ("pjm-tps", "pjm-tps", "1")]
)
def test_a_threshold_that_is_a_parameter_is_shown_beside_a_withheld_value(packed, example, rulebook, shown):
    document = packed(example, rulebook, "Alder")
    rows = [row for table in tables(document, "Threshold") for row in table.rows if "withheld" in row]
    assert {(row[-3], row[-2].split()[0]) for row in rows} == {("withheld", shown)}
    assert any(text.startswith("A figure marked “withheld”") for text in document.texts())


@pytest.mark.slow
def test_a_workbook_calls_only_tests_tests(packed, tmp_path):
    packed("pjm-tps", "pjm-tps", "Alder")
    assert {"A limit binds", "Pivotal test", "Out of merit", "Capped"} <= set(summary_of(tmp_path / "a.olcase"))


def summary_of(case):
    api.export(case, case.with_suffix(".xlsx"))
    return {label: value for label, value, _ in openpyxl.load_workbook(case.with_suffix(".xlsx"))["Summary"].values}


def test_a_finding_on_conduct_alone_gives_its_sums_and_no_empty_impact(packed):
    document = packed("iso-ne-commitment", "iso-ne", "Fir")
    said = " ".join(document.texts())
    assert "= $13,320.00" in said
    assert "= $12,000.00" in said
    assert not tables(document, "Price impact")
    assert not drawn(document, "Simulated, as offered")


def test_a_caveat_keeps_the_bus_and_drops_the_cost_to_load(packed):
    assert "The prices are those at bus City." in packed("iso-ne-cae", "iso-ne", "Alder").texts()


@pytest.mark.slow
def test_a_finding_on_conduct_alone_costs_its_make_whole_payment_and_an_unknown_cost_is_not_nothing(tmp_path):
    """R2's start is offered at $1,320 above its level. S1 would cost more at its levels, and no price moves."""
    case = tmp_path / "a.olcase"
    api.import_files(case, EXAMPLES / "iso-ne-commitment" / "case")
    api.run(case, "iso-ne")
    assert summary_of(case)["Cost to load"] == 1320

    sql(case, "UPDATE run_findings SET cost_to_load = NULL")  # as 0.2.0 stored them
    with Case.open(case) as opened:
        figures = overview.figures(opened, opened.run(None))
    assert (figures["uncosted_findings"][1], "cost_to_load" in figures) == (2, False)
    assert summary_of(case)["Cost to load"] == "not known"


def screened(folder, rulebook, parameters=None, **tables):
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    api.import_files(folder / "a.olcase", *(folder / f"{name}.csv" for name in tables))
    api.run(folder / "a.olcase", rulebook, first="2025-01-07", parameters=parameters)
    return folder / "a.olcase"


@pytest.mark.slow
@pytest.mark.parametrize(("quiet_only", "level", "rows"), [(False, 40, [("Peak", 16, 40)]), (True, 30, [])])
def test_a_pack_gives_no_reference_level_but_the_runs(tmp_path, quiet_only, level, rows):
    """On Monday G asked $25 off peak. Of New York's 16 peak hours it asked $30 in 7, $40 in 8, and $200 in the last.

    Their mean is $45.63 and their median $40. Hours at $35 or more are not quiet, and a pack cannot say which they are.
    """
    monday = [f"2025-01-06T{hour:02}:00" for hour in range(24)]
    past = [
        f"G,{time},{price},10" for time, price in zip(monday, [25] * 7 + [30] * 7 + [40] * 8 + [200, 25], strict=True)
    ]
    case = screened(
        tmp_path,
        "nyiso-rt-amp",
        {"reference.quiet_hours_only": quiet_only, "super_zone.arming": 35}
        | {f"reliability.{name}": 1 for name in ("history_days", "level_hours", "level_days")},
        market=["key,value", "timezone,America/New_York"],
        resources=["resource,participant,capacity_mw,zone", "B,Birch,10,A", "G,Alder,10,A", "H,Alder,100,A"],
        offers=["resource,time,price,mw", "B,,5,10", "G,,400,10", "H,,410,100", *past],
        reference_levels=["resource,price,mw", "H,50,100"],
        demand=["time,mw", *(f"{time},19" for time in [*monday, "2025-01-07T12:00"])],
    )
    api.export(case, tmp_path / "pack.xlsx", participant="Alder")
    book = openpyxl.load_workbook(tmp_path / "pack.xlsx", data_only=True)
    assert {row["Reference level"] for row in table(book["Bands"]) if row["Resource"] == "G"} == {level}
    derived = table(book["Reference levels"]) if "Reference levels" in book else []
    assert [(row["Period"], row["Observations"], row["Reference level"]) for row in derived] == rows


def test_an_episode_of_many_units_draws_the_largest(tmp_path):
    sizes = {f"G{number}": 10 + number for number in range(8)}
    case = screened(
        tmp_path,
        "iso-ne",
        resources=["resource,participant,capacity_mw", *(f"{name},Alder,{mw}" for name, mw in sizes.items())],
        offers=["resource,price,mw", *(f"{name},400,{mw}" for name, mw in sizes.items())],
        reference_levels=["resource,price,mw", *(f"{name},40,{mw}" for name, mw in sizes.items())],
        demand=["time,mw", "2025-01-07T00:00,50"],
    )
    document = pack_of(case, "Alder")
    titles = [plot.title for block in document.blocks if isinstance(block, Charts) for plot in block.plots]
    assert titles == ["Market price", *(f"G{number}: offer at 00:00" for number in range(2, 8))]
    assert "The charts show the 6 largest of 8 offers. The tables have all." in document.texts()
    assert len(tables(document, "Offer")[0].rows) == 8
