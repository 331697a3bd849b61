"""Rulebook files, and several rulebooks run together.

Alder offers a peaker that costs $30 at $150 in one hour, and the price goes from $60 to $120. That is past Ontario's
$50, and past ISO New England's conduct threshold of 4 × $30, but not past its impact threshold of $60 + $100.
"""

import openpyxl
import pytest

import main
from engine import rulebooks
from storage import api
from storage.services import rulebook_files

MARKET = {
    "resources": "resource,participant,fuel,capacity_mw\nBase,Alder,coal,500\nPeak,Alder,gas,100\nMid,Birch,gas,100\n"
    "Top,Birch,oil,200\nSpare,Cedar,oil,{spare}\n",
    "costs": "resource,marginal_cost\nBase,10\nPeak,30\nMid,60\nTop,120\nSpare,300\n",
    "offers": "resource,time,price,mw\nBase,,10,500\nPeak,,30,100\nMid,,60,100\nTop,,120,200\nSpare,,300,{spare}\n"
    "Peak,2025-01-06T01:00,150,100\n",
    "demand": "time,mw\n2025-01-06T00:00,650\n2025-01-06T01:00,650\n",
}
BOTH = "--rulebook", "ontario-msp-2006", "--rulebook", "iso-ne"


def status(*words):
    with pytest.raises(SystemExit) as stop:
        main.main([str(word) for word in words])
    return stop.value.code


def case_with(folder, spare=10):
    for name, text in MARKET.items():
        (folder / f"{name}.csv").write_text(text.format(spare=spare))
    api.import_files(folder / "a.olcase", *folder.glob("*.csv"))
    return folder / "a.olcase"


@pytest.mark.parametrize(
    ("spare", "parting"),
    [
        (10, ["impact.gte", "not_triggered", "The price is within its threshold"]),
        (400, ["pivotal", "not_triggered", "Its offers are within the supply margin"]),
    ],
)
@pytest.mark.sweep(1)
def test_it_names_the_test_on_which_they_part(tmp_path, spare, parting):
    case = case_with(tmp_path, spare)
    assert status("run", case, *BOTH) == 0
    for run in 1, 2:
        ontario, new_england = api.read_table(case, "comparison", run=run).to_dict("records")
        assert (ontario["participant"], ontario["flagged"], ontario["kinds"]) == ("Alder", True, "economic_withholding")
        assert [new_england[name] for name in ("rulebook", "flagged", "test", "outcome", "reason")] == [
            "iso-ne",
            False,
            *parting,
        ]
    summary = api.read_table(case, "comparison_summary")
    assert summary[["findings", "cost_to_load"]].to_numpy().tolist() == [[1, 60 * 650], [0, 0]]
    api.export(case, tmp_path / "out.xlsx")
    assert {"Comparison", "Comparison summary"} <= set(openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames)


def test_a_setting_goes_to_whichever_rulebook_has_it(tmp_path, capsys):
    case = case_with(tmp_path)
    assert status("run", case, *BOTH, "--set", "gte.impact_amount=59") == 0
    assert api.read_table(case, "comparison")["flagged"].tolist() == [True, True]
    assert status("run", case, *BOTH, "--set", "gte.amount=59") == 1
    assert status("run", case, *BOTH[:2], *BOTH[:2]) == 1
    assert "Two of the rulebooks are named" in capsys.readouterr().err
    assert len(api.read_table(case, "runs")) == 2


def test_with_no_findings_there_is_nothing_to_compare(tmp_path):
    case = case_with(tmp_path)
    assert status("run", case, *BOTH, "--set", "impact.amount=60") == 0
    assert api.read_table(case, "comparison").empty


@pytest.mark.parametrize("name", rulebooks.names())
def test_every_line_of_a_saved_rulebook_reads_back_once_it_is_uncommented(tmp_path, name):
    path, base = tmp_path / "mine.toml", rulebooks.built_in(name)
    assert status("rulebook", name, "--save", path) == 0
    text = path.read_text(encoding="utf-8")
    for key in base.parameters:
        assert f"\n# {key} = " in text
        text = text.replace(f"\n# {key} = ", f"\n{key} = ")
    path.write_text(text, encoding="utf-8")
    assert rulebook_files.load(path).parameters == base.parameters


def test_changes_are_saved_and_printed(tmp_path, capsys):
    path, plants = tmp_path / "mine.toml", 'Île "d\'Or"; C:\\dam'
    assert status("rulebook", "ontario-msp-2006", "--set", f"exempt.plants={plants}", "--save", path) == 0
    assert rulebook_files.load(path).names("exempt.plants") == plants.split("; ")
    assert status("rulebook", path, "--set", "impact.amount=25") == 0
    assert "impact.amount,25,CAD/MWh,changed" in capsys.readouterr().out
    assert status("rulebook", path, "--save", tmp_path / "iso-ne.toml") == 1
