"""Nothing of a rival in a pack, and no name in the anonymous report, in any part of any file."""

import getpass
import hashlib
import json
import re
import shutil
from functools import cache

import openpyxl
import pandas as pd
import pytest

from engine import VERSION
from engine.errors import Refusal
from engine.progress import no_progress
from engine.results.tables import RESULTS, ResultTable
from gui.reports import pdf
from storage import api, exports
from storage.exports import Audience
from tests.storage.exports import planted
from tests.storage.exports.planted import EXAMPLES, NAMES, OWN, PEAKER, RIVALS, SECRET_FIGURES
from tests.storage.exports.programs import everything_in, table
from tests.storage.three_units import copied, shown, sql

FORMATS = (".xlsx", ".pdf", ".csv")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return planted.screened(tmp_path_factory.mktemp("planted"), parameters={"exempt.plants": "Xandrel; Ownbase"})


@pytest.fixture
def export(qapp, tmp_path):
    """Gives all that the file holds, and keeps the warnings."""

    def write(case, extension, *audience, **options):
        (out := tmp_path / f"out{extension}").unlink(missing_ok=True)
        out.with_name(f"{out.name}.origin.json").unlink(missing_ok=True)
        write.warnings = exports.export(case, out, None, None, audience=Audience(*audience, **options), draw=pdf.draw)
        write.path = out
        return everything_in(out)

    return write


@pytest.fixture(scope="module")
def of_market(market, qapp, tmp_path_factory):
    """By extension, all that the unchanged market's export for an audience holds, and under "warnings" those."""

    @cache
    def write(audience):
        outs = [tmp_path_factory.mktemp("out") / f"out{extension}" for extension in FORMATS]
        warnings = exports.export_all(
            market, outs, None, None, audience, pdf.draw, no_progress, force=False, allow_stale=False
        )
        return {out.suffix: everything_in(out) for out in outs} | {"warnings": warnings}

    return lambda *audience, **options: write(Audience(*audience, **options))


def among(text, wanted):
    """A figure counts only as a whole one: its digits may occur in a digest."""
    return [
        each
        for each in wanted
        if re.search(
            rf"(?<![\da-f.]){re.escape(each)}(?![\da-f])" if each[0].isdigit() else re.escape(each), text, re.IGNORECASE
        )
    ]


def words_and_cells(text, extension):
    """A PDF's own bytes are full of numbers that place its marks."""
    return text.partition("%PDF")[0] if extension == ".pdf" else text


@pytest.mark.parametrize("extension", FORMATS)
def test_a_pack_holds_nothing_of_a_rival(of_market, export, market, extension):
    internal = export(market, extension, workings=True) if extension == ".xlsx" else of_market()[extension]
    assert among(internal, ["Zelphin", "Vuldane"]) == ["Zelphin", "Vuldane"]
    assert extension == ".csv" or among(internal, ["171.17", "17.37", "17.3719"])
    pack = of_market(OWN)[extension]
    assert among(pack, [*RIVALS, "Hushfile"]) == []
    assert among(words_and_cells(pack, extension), SECRET_FIGURES) == []
    assert among(pack, [OWN, PEAKER]) == [OWN, PEAKER]


@pytest.mark.parametrize("extension", FORMATS)
def test_a_price_that_equals_a_rivals_offer_is_a_range_or_else_is_warned_of(of_market, extension):
    exact = of_market(OWN, ranges=False)
    assert among(exact[extension], ["123.45", "61.23"]) == ["123.45", "61.23"]
    assert "2 clearing prices equal a rival's offer ($61.23 at 2025-01-06 01:00 EST; $123.45" in exact["warnings"][-1]
    pack = words_and_cells(of_market(OWN)[extension], extension)
    # The impact, its threshold and the gain would each give the prices away.
    assert among(pack, ["123.45", "61.23", "62.22", "111.23", "19587.3", "19,587.30", "6123", "6,123.00"]) == []
    assert {".xlsx": "120 to 130", ".pdf": "$120 to $130", ".csv": "120,130"}[extension] in pack


def test_a_price_that_is_the_participants_own_offer_stays_exact(tmp_path, export):
    offers = planted.TABLES["offers"].replace(",150,", ",120,")
    demand = "time,mw\n2025-01-06T01:00,860\n"
    case = planted.screened(tmp_path, offers=offers.replace("Mirrowak,,61.23,100\n", ""), demand=demand)
    assert "$120.00" in export(case, ".pdf", OWN)
    assert export.warnings == []


def test_an_unreliable_finding_is_left_out(market, of_market):
    own = [row for row in shown(market, "findings") if row["participant"] == OWN]
    assert [row["reliable"] for row in own] == ["true", "false"]
    pack = of_market(OWN)[".xlsx"]
    assert (own[0]["key"] in pack, own[1]["key"] in pack, "02:00 EST" in pack) == (True, False, False)
    assert of_market(OWN)["warnings"][0] == "Left out: 1 finding that the evidence does not support."


def test_tables_columns_tests_and_sentences_added_later_stay_out(market, export, tmp_path, monkeypatch):
    case = copied(market, tmp_path)
    monkeypatch.setitem(RESULTS, "later", ResultTable("later", "A trial", {"participant": "text", "secret": "price"}))
    monkeypatch.setitem(RESULTS["gains"].columns, "secret", "price")
    sql(case, "CREATE TABLE run_later AS SELECT 1 AS run, 'Ownco' AS participant, 777.7731 AS secret")
    sql(case, "ALTER TABLE run_gains ADD COLUMN secret REAL")
    sql(case, "UPDATE run_gains SET secret = 777.7731")
    sql(case, "UPDATE run_findings SET kind = 'later', caveats = 'Quorvex was next. Ownpeak undercut $777.77. Kept.'")
    sql(case, "UPDATE run_tests SET reason = 'Beside Mirrowak. It offers 777.7731.' WHERE test = 'impact'")
    sql(case, "UPDATE run_tests SET test = 'novel', value = 777.7731, threshold = 55.5519 WHERE test = 'profit'")
    sql(case, """UPDATE runs SET rulebook = replace(rulebook, '"profit":', '"novel":')""")
    pack = export(case, ".xlsx", OWN)
    assert among(pack, [*RIVALS, *SECRET_FIGURES]) == []
    assert "undercut" not in pack
    assert "Some bands of Ownpeak have too little history" in pack


def test_the_supply_margin_is_made_of_rivals_offers_and_is_withheld(tmp_path, export):
    offers = planted.TABLES["offers"].replace(",150,", ",1500,").replace(",123.45,200", ",123.45,20")
    case = planted.screened(tmp_path, "iso-ne", offers=offers.replace("777.7731", "801"))
    assert among(export(case, ".xlsx", OWN), [*RIVALS, *SECRET_FIGURES]) == []
    pivotal, conduct, *_ = table(openpyxl.load_workbook(export.path, data_only=True)["Live tests"])
    assert [(row["Value"], row["Threshold"]) for row in (pivotal, conduct)] == [(550, "withheld"), (1500, 120)]


def test_a_unit_that_was_a_rivals_brings_none_of_that_rivals_offers(tmp_path, export):
    """The peaker's reference is $33.7719, at which Zelphin offered it on the day before the sale."""
    resources = planted.TABLES["resources"].replace("\n", ",\n").replace("parent,\n", "parent,valid_from\n")
    resources = resources.replace(
        "Ownpeak,Ownco,gas,100,,,,", "Ownpeak,Zelphin,gas,100,,,,\nOwnpeak,Ownco,gas,100,,,,2025-01-06"
    )
    hours = [f"2025-01-05T{hour:02}:00" for hour in range(12)]
    offers = planted.TABLES["offers"] + "".join(f"Ownpeak,{hour},33.7719,100\n" for hour in hours)
    schedules = "resource,time,mw\n" + "".join(f"Ownpeak,{hour},100\n" for hour in hours)
    case = planted.screened(tmp_path, resources=resources, offers=offers, schedules=schedules)
    assert "33.7719" in export(case, ".xlsx", workings=True)
    for extension in FORMATS:
        assert among(words_and_cells(export(case, extension, OWN), extension), ["33.7719", "33.77", "Zelphin"]) == []


@pytest.mark.slow
def test_an_import_index_that_rivals_offers_went_into_is_withheld(tmp_path, export):
    files = shutil.copytree(EXAMPLES / "ontario-imports" / "case", tmp_path / "files")
    resources = pd.read_csv(files / "resources.csv")
    tie = resources[resources["resource"] == "TIE"].fillna({"intertie": "TIE"})
    thresholds = []
    for name, rivals in ("alone", []), ("shared", [tie.assign(resource="Mirrowak", participant="Quorvex")]):
        pd.concat([resources, *rivals]).to_csv(files / "resources.csv", index=False)
        api.import_files(tmp_path / name, files)
        api.run(tmp_path / name, "ontario-msp-2006", first="2025-01-06")
        export(tmp_path / name, ".xlsx", tie["participant"].item())
        thresholds.append(table(openpyxl.load_workbook(export.path, data_only=True)["Live tests"])[0]["Threshold"])
    assert thresholds == [pytest.approx(163, abs=0.005), "withheld"]


@pytest.mark.parametrize("extension", FORMATS)
def test_the_anonymous_report_holds_no_name_or_identifier(market, export, extension, tmp_path):
    case = copied(market, tmp_path)
    for note in "Ask about TYRRAWICK.", "The week was cold.":
        sql(case, "INSERT INTO run_notes (run, note, for_publication) VALUES (1, ?, ?)", note, note)
    report = export(case, extension, anonymise=True)
    keys = [row["key"] for row in shown(case, "findings")]
    assert among(report, [*NAMES, *keys]) == []
    assert not re.search(rf"\b{re.escape(getpass.getuser())}\b", words_and_cells(report, extension))
    assert "Participant 2" in report
    assert extension == ".csv" or "The week was cold." in report
    assert export.warnings == ["Left out, for naming someone: 1 note on the run."]


@pytest.mark.parametrize("extension", FORMATS[:2])
@pytest.mark.parametrize(
    ("statement", "named"),
    [
        (
            """UPDATE runs SET rulebook = replace(rulebook, '"name":"ontario-msp-2006"', '"name":"for_quorvex"')""",
            "quorvex",
        ),
        ("UPDATE run_funnel SET track = 'Behind Plenthor'", "Plenthor"),
    ],
)
def test_the_anonymous_report_is_refused_if_a_name_would_leak(market, export, tmp_path, extension, statement, named):
    case = copied(market, tmp_path)
    sql(case, statement)
    with pytest.raises(Refusal, match=f"Nothing was written.*'{named}'"):
        export(case, extension, anonymise=True)
    assert list(tmp_path.iterdir()) == [case]


def test_a_name_in_the_markets_name_or_the_letter_does_not_get_out(tmp_path, export):
    case = planted.screened(tmp_path, market="key,value\ntimezone,America/Toronto\nname,Review of Jorvane\n")
    with pytest.raises(Refusal, match=r"the market's name.*'Jorvane'"):
        export(case, ".pdf", anonymise=True)
    with pytest.raises(Refusal, match=r"the letter.*'zelphin'"):
        export(case, ".pdf", OWN, letter="Dear {participant}, unlike zelphin")
    assert "Jorvane" not in export(case, ".xlsx", OWN)
    assert "The market's name holds the name of a rival, and was left out." in export.warnings


@pytest.mark.parametrize("extension", FORMATS[:2])
def test_the_finished_file_is_checked_too(tmp_path, export, monkeypatch, extension):
    case = planted.screened(tmp_path, renamed={"Zelphin": "Zelphin & Sons"})
    monkeypatch.setattr(exports.pack.questions, "_GENERAL", ("What of Zelphin & Sons?",))
    monkeypatch.setattr(exports.anonymous, "_LABELS", "Zelphin & Sons is one.")
    for audience in {"participant": OWN}, {"anonymise": True}:
        with pytest.raises(Refusal, match=r"the finished file.*'Zelphin & Sons'"):
            export(case, extension, **audience)


def test_names_that_are_everyday_words_or_numbers_do_not_stop_an_export(tmp_path, export):
    renamed = {"Quorvex": "A", "Zelphin": "Participant 1", "Mirrowak": "1", "Xandrel": "Peak", "Vuldane": "Toronto"}
    case = planted.screened(tmp_path, renamed=renamed)
    assert "Participant 1 " not in export(case, ".pdf", anonymise=True)
    assert OWN in export(case, ".xlsx", OWN)


@pytest.mark.parametrize("audience", [{}, {"participant": OWN}, {"anonymise": True}], ids=str)
@pytest.mark.parametrize("extension", FORMATS)
def test_every_export_says_where_it_came_from(market, of_market, extension, audience):
    parts = sql(market, "SELECT name, sha256 FROM parts ORDER BY revision, name")
    inputs = hashlib.sha256("".join(f"{part['name']} {part['sha256']}\n" for part in parts).encode()).hexdigest()
    rulebook = json.loads(sql(market, "SELECT detail FROM log WHERE action = 'run'")[0]["detail"])["rulebook_sha256"]
    written = of_market(**audience)[extension]
    assert [each for each in (inputs, rulebook, f"Offerlens {VERSION}") if each not in written] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "peaker", "base"),
    [("=1+1", "<b>x</b>", "'; DROP"), pytest.param("<b>{date}</b>", "=é!A1", '"&Ω"', marks=pytest.mark.slow)],
)
def test_odd_names_appear_as_typed(tmp_path, export, name, peaker, base):
    odd = {OWN: name, PEAKER: peaker, "Ownbase": base}
    case = planted.screened(
        tmp_path, renamed={plain: '"' + each.replace('"', '""') + '"' for plain, each in odd.items()}
    )
    for audience in [], [name]:
        text = export(case, ".pdf", *audience)
        for said in f"{peaker}: offer at 01:00", f" {base} ", f"To {name} " if audience else f": {name} ":
            assert said in text
        export(case, ".xlsx", *audience, workings=not audience)
        cells = [cell for sheet in openpyxl.load_workbook(export.path) for row in sheet.rows for cell in row]
        assert {(cell.value, cell.data_type) for cell in cells if cell.value in odd.values()} == {
            (each, "s") for each in odd.values()
        }
    api.import_files(case, export.path)
    assert {peaker, base} <= {row["resource"] for row in shown(case, "costs")}
