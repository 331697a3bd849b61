"""Exports of zonal, ramped and calibrated runs. The markets are worked by hand in tests/storage/zonal.py."""

import openpyxl
import pytest

from engine.progress import no_progress
from gui.reports import pdf
from storage import api, exports
from storage.exports import Audience
from storage.exports.formulas import ALL_TRIGGER, FALLS
from tests.engine.builder import ONTARIO, Sketch
from tests.storage import zonal
from tests.storage.exports.programs import everything_in, lazily, recalculated, run, table, without_results

pytestmark = pytest.mark.slow


def screened(market, folder, **options):
    case = zonal.case_of(market, folder)
    api.run(case, ONTARIO, **options)
    return case


def written(case, name, **options):
    api.export(case, case.with_name(name), **options)
    return case.with_name(name)


def printed(case, name, **audience):
    out, how = case.with_name(name), {"force": False, "allow_stale": False}
    exports.export_all(case, [out], None, None, Audience(**audience), pdf.draw_with_no_window, no_progress, **how)
    return everything_in(out)


def rows(path, sheet):
    return table(lazily(path, data_only=True)[sheet])


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return {
        "zonal": screened(zonal.two_zones(rival=120.06), tmp_path_factory.mktemp("zonal")),
        "ramped": screened(zonal.slow_to_return(), tmp_path_factory.mktemp("ramped")),
        "calibrated": screened(zonal.lacking_supply(), tmp_path_factory.mktemp("calibrated"), calibrate=True),
    }


def test_formulas_follow_loss_factors_and_ramps_in_libreoffice(cases, tmp_path):
    """Birch sold 50 + 70 MW at 0.9 × $400 where it would have sold 50 + 100 MW at Cedar's $120.06, and saved 30 × $72.

    A cost of $375 is below South's published $410, but not below the $369 that the loss factor leaves of it.
    """
    for name in "zonal", "ramped":
        without_results(written(cases[name], "all.xlsx", workings=True), tmp_path / f"{name}.xlsx")
    profit = table(lazily(cases["zonal"].with_name("all.xlsx"))["Profit"])
    assert all(row["Revenue gain"].startswith("=") and row["Loss factor"] == 0.9 for row in profit[:2])
    for name, cost in ("cheaper", 300), ("dearer", 375):
        book = openpyxl.load_workbook(cases["zonal"].with_name("all.xlsx"))
        next(row for row in book["Unit costs"].rows if row[0].value == "Peak")[1].value = cost
        book.save(tmp_path / f"{name}.xlsx")
    books = recalculated(tmp_path)
    (finding,) = table(books["zonal"]["Live results"])
    assert (finding["Zone"], finding["Published price"], finding["Reliable"]) == ("South", 410, "Yes")
    assert finding["Profit gain"] == pytest.approx(120 * 360 - 150 * 120.06 + 30 * 72)
    assert finding["Cost to load, in the open total"] == pytest.approx((400 - 120.06 / 0.9) * 280)
    assert [table(books[name]["Live results"])[0]["Outcome"] for name in ("cheaper", "dearer")] == [ALL_TRIGGER, FALLS]
    assert [row["Cost to load, in the open total"] for row in table(books["ramped"]["Live cost to load"])] == [
        70200
    ] * 3
    assert table(books["ramped"]["Live results"])[0]["Cost to load, in the open total"] == 3 * 70200


def test_a_pack_gives_its_own_zone_and_nothing_of_another(qapp, cases):
    case = cases["zonal"]
    texts = [printed(case, "pack.pdf", participant="Birch")]
    texts += [everything_in(written(case, f"pack.{ending}", participant="Birch")) for ending in ("xlsx", "csv")]
    assert "Price in South" in texts[0]
    assert "does not reproduce some of the period's price spikes" in texts[0]
    for text in texts:
        assert "South" in text
        assert not [secret for secret in ("North", "Cedar", "120.06", "133.4") if secret in text.split("%PDF")[0]]
    (finding,) = rows(case.with_name("pack.xlsx"), "Live results")
    assert (finding["Price as offered"], finding["Competitive price"]) == (400, "130 to 140")
    # From the range's ends: 120 × 360 + 30 × 72 − 150 × 0.9 × (140 or 130).
    assert finding["Profit gain"] == "26,460 to 27,810"


@pytest.mark.parametrize("carried", [False, True])
def test_a_rival_s_price_that_meets_an_own_offer_by_losses_is_a_range(tmp_path, carried):
    """The competitive price is $125: Cedar's $112.50 ÷ 0.9, or Alder's $100 over a link that loses a fifth.

    Birch has a sliver that it offers at $125: before its loss factor in the one market, and after it in the other.
    """
    market = Sketch().honest("Hydro", "Alder", 5000, 100 if carried else 20, zone="North")
    market.honest("Base", "Birch", 150, 10, zone="South").honest("Peak", "Birch", 100, 30, zone="South")
    market.honest("Sliver", "Birch", 1, 125, zone="South", loss_factor=1 if carried else 0.2)
    market.honest("Mid", "Cedar", 1 if carried else 60, 900 if carried else 112.5, zone="South", loss_factor=0.9)
    market.add("links", link="Tie", from_zone="North", to_zone="South", limit_mw=50, loss_share=0.2 * carried)
    market.offer("Peak", 0, (400, 100)).demand(1000, zone="North").demand(270 if carried else 320, zone="South")
    case = screened(market, tmp_path)
    assert api.read_table(case, "findings")["competitive_price"].tolist() == pytest.approx([125])
    (finding,) = rows(written(case, "pack.xlsx", participant="Birch"), "Live results")
    assert finding["Competitive price"] == "120 to 130"


def test_the_anonymous_report_names_no_zone_and_its_cost_spans_the_ramp(qapp, cases):
    texts = [everything_in(written(cases["zonal"], f"public.{ending}", anonymise=True)) for ending in ("xlsx", "csv")]
    texts.append(printed(cases["zonal"], "public.pdf", anonymise=True))
    assert not [zone for zone in ("North", "South") for text in texts if zone in text]
    assert "does not reproduce its one hour with a price spike" in texts[-1]
    # Three hours of 1,170 MW at $10 are $35,100, and a range has one significant figure.
    (finding,) = rows(written(cases["ramped"], "public.xlsx", anonymise=True), "Findings")
    assert finding["Cost to load"] == "200,000 to 300,000"


@pytest.mark.parametrize("audience", [{}, {"participant": "Alder"}, {"anonymise": True}], ids=str)
def test_a_calibrated_run_says_so_first_and_gives_the_mw(qapp, cases, audience):
    case, name = cases["calibrated"], "".join(audience) or "all"
    text = printed(case, f"{name}.pdf", **audience)
    first_page = run("pdftotext", "-l", 1, case.with_name(f"{name}.pdf"), "-")
    assert "The run is calibrated: in 48 of its 96 hours" in " ".join(first_page.split())
    assert "Missing supply 300 MW" in text
    assert ("both simulations: 12:00, 300" in text, "Both runs" in text) == ("anonymise" not in audience, False)
    book = lazily(written(case, f"{name}.xlsx", **(audience or {"workings": True})), data_only=True)
    assert "300 MW on average" in str(list(book.worksheets[0].values))
    assert table(book["Findings" if "anonymise" in audience else "Live results"])[0]["Missing supply MW"] == 300


@pytest.mark.parametrize("name", ["zonal", "ramped", "calibrated"])
def test_verify_and_break_evens_repeat_the_run(cases, name):
    assert set(api.read_table(cases[name], "verification")["outcome"]) <= {"same", "intact"}
    assert api.read_table(cases[name], "break_evens").set_index("input")["falls"]["cost"]
