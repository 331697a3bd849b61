"""What a pack shows of the findings that are not plain economic withholding."""

from pathlib import Path

import pytest

from storage import api, exports
from storage.case import Case
from storage.exports import Audience, overview
from storage.exports.document import Charts, Table

EXAMPLES = Path(__file__).parents[1] / "cli" / "examples"


@pytest.fixture
def packed(tmp_path):
    def pack(example, rulebook, participant, **later):
        case, made = tmp_path / "a.olcase", []
        api.import_files(case, EXAMPLES / example / "case")
        for name, text in later.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
            api.import_files(case, tmp_path / f"{name}.csv")
        api.run(case, rulebook, first="2025-01-06")

        def draw(document, path, progress):
            made.append(document)
            path.write_bytes(b"")

        exports.export(case, tmp_path / "a.pdf", None, None, audience=Audience(participant), draw=draw)
        return made[0]

    return pack


def drawn(document, series):
    plots = [plot for block in document.blocks if isinstance(block, Charts) for plot in block.plots]
    return [list(each.values) for plot in plots for each in plot.series if each.name == series]


def tables(document, heading):
    return [block for block in document.blocks if isinstance(block, Table) and heading in block.headings]


def test_withheld_capacity_is_drawn_as_the_counterfactual_restores_it(packed):
    document = packed("ontario-physical", "ontario-msp-2006", "Alder")
    assert drawn(document, "In the counterfactual")[0] == drawn(document, "Available")[0]
    assert "physical.unit_percent" in document.texts()


def test_a_unit_mitigated_under_two_types_has_each_threshold_and_half_the_gain(packed):
    """A2's level is $40, so the general threshold is 40 + 100 and the constrained area's 40 + 50%."""
    in_an_area = "resource,participant,capacity_mw,area\nA2,Alder,200,City\n"
    document = packed("iso-ne-gte", "iso-ne", "Alder", resources=in_an_area)
    assert {value for values in drawn(document, "Threshold") for value in values} == {140, 60}
    assert {row[3] for row in tables(document, "Type of test")[0].rows} == {"GTE", "CAE"}
    shared = [gains.rows[-2:] for gains in tables(document, "Revenue") if gains.rows[-1][0].startswith("Counted")]
    assert len(shared) == 2
    for rows in shared:
        whole, counted = (float(row[-1].strip("$").replace(",", "")) for row in rows)
        assert counted == whole / 2


def test_a_finding_on_conduct_alone_gives_its_sums_and_no_empty_impact(packed):
    document = packed("iso-ne-commitment", "iso-ne", "Fir")
    said = " ".join(document.texts())
    assert "= $13,320.00" in said
    assert "= $12,000.00" in said
    assert not tables(document, "Price impact")
    assert not drawn(document, "Simulated, as offered")


def test_a_caveat_keeps_the_bus_and_drops_the_cost_to_load(packed):
    assert "The prices are those at bus City." in packed("iso-ne-cae", "iso-ne", "Alder").texts()


def test_a_report_does_not_give_an_unknown_cost_as_nothing(tmp_path):
    case = tmp_path / "a.olcase"
    api.import_files(case, EXAMPLES / "iso-ne-commitment" / "case")
    api.run(case, "iso-ne")
    with Case.open(case) as opened:
        figures = {label: value for label, value, _ in overview.headline(opened, opened.run(None))}
    assert figures["Findings whose cost to load is not known"] == 2
    assert not any(label.startswith("Their cost") for label in figures)
