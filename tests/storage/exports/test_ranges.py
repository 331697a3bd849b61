"""No rival's price can be read from a pack or the anonymous report, or worked out from one, under any rulebook.

Ownco has 450 MW at $10, and a 100 MW peaker that costs $30: it offers 20 MW at $200 and the rest at $900. With 200 MW
from afar and demand of 810 MW, the rival's Top sets the price where its Mid would have. Each market is built twice,
with rivals' prices that differ only within their tens.
"""

import gzip
import re
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

from engine.progress import no_progress
from gui.reports import pdf
from storage import api, exports
from storage.exports import Audience
from tests.storage.exports.planted import EXAMPLES
from tests.storage.exports.programs import run, table
from tests.storage.three_units import csv_rows, sql

ONTARIO, OWN, HOUR = "ontario-msp-2006", "Ownco", "2025-01-06T15:00"
PRICES = (
    {"mid": 61.23, "top": 323.47, "far": 4.41, "tie": 121.37},
    {"mid": 67.89, "top": 328.06, "far": 7.73, "tie": 126.52},
)
KNOWN = [450, 100, 20, 80, 470, 550, 810, 50, 25, 30, 10, 2, 1.5, 3, 331.5]
"""The participant's MW and costs, the demand, the rules' amounts and factors, and a published price."""
FORMATS = (".xlsx", ".pdf", ".csv")


def plain(mid, top, far, tie):
    return {
        "market": "key,value\ntimezone,America/Toronto",
        "resources": "resource,participant,fuel,capacity_mw,area,zone\nOwnbase,Ownco,coal,450,BCA,G\n"
        "Ownpeak,Ownco,gas,100,BCA,G\nMid,Rival,gas,100,,G\nTop,Rival,oil,200,,G\nFar,Other,coal,200,,G",
        "costs": "resource,marginal_cost\nOwnbase,10\nOwnpeak,30",
        "offers": "resource,price,mw\nOwnbase,10,450\nOwnpeak,200,20\nOwnpeak,900,100\n"
        f"Mid,{mid},100\nTop,{top},200\nFar,{far},200",
        "demand": f"time,mw\n{HOUR},810",
    }


def published(**prices):
    """An exact price beside a range of the impact would narrow the competitive price."""
    return plain(**prices) | {"prices": f"time,price\n{HOUR},331.5"}


def contracted(**prices):
    return plain(**prices) | {
        "contracts": "resource,kind,price,share\nOwnbase,regulated,45,0.1\nOwnpeak,rebate,66,0.5",
        "positions": "participant,kind,mw,price\nOwnco,forward,40,50",
    }


def five_minutes(**prices):
    """The hour's competitive price is the mean of Ownco's own $30 and Mid's, and so equals no offer."""
    intervals = (f"2025-01-06T15:{5 * number:02},{810 if number < 6 else 745}" for number in range(12))
    return plain(**prices) | {"demand": "\n".join(["time,mw", *intervals])}


def rebid(**prices):
    """The peaker raises its offer at 15:05, so the hour's price is a mean of Mid's and Top's."""
    tables, times = plain(**prices), [f"2025-01-06T15:{5 * number:02}" for number in range(12)]
    standing = (row.replace(",", ",,", 1) + "," for row in tables["offers"].split("\n")[1:])
    return tables | {
        "offers": "\n".join(["resource,time,price,mw,minutes", *standing, f"Ownpeak,{HOUR},30,100,5"]),
        "demand": "\n".join(["time,mw", *(f"{time},810" for time in times)]),
    }


def network(**prices):
    """Far's 200 MW are now all that a line can bring, and Ownco has 10 MW at its end, which earn Far's price."""
    tables = plain(**prices)
    header, *rows = tables["resources"].replace("coal,200", "coal,900").split("\n")
    rows = [f"{row},{'Away' if row.startswith('Far') else 'City'}" for row in rows]
    return tables | {
        "market": tables["market"] + "\nreference_bus,Away",
        "resources": "\n".join([f"{header},bus", *rows, "Ownfar,Ownco,coal,10,,G,Away"]),
        "offers": tables["offers"].removesuffix("200") + "900\nOwnfar,1,10",
        "costs": tables["costs"] + "\nOwnfar,1",
        "buses": "bus,load_share\nAway,0\nCity,1",
        "branches": "branch,from_bus,to_bus,reactance,limit_mw\nLine,Away,City,0.1,200",
        "load_pockets": "facility,resource,threshold\nLine,Ownpeak,10",
    }


def zones(**prices):
    """Far's 200 MW come over a link from a zone of their own."""
    tables = plain(**prices)
    return tables | {
        "resources": tables["resources"].replace("coal,200,,G", "coal,900,,Away"),
        "offers": tables["offers"].removesuffix("200") + "900",
        "demand": f"time,zone,mw\n{HOUR},G,810\n{HOUR},Away,50",
        "links": "link,from_zone,to_zone,limit_mw,reverse_limit_mw\nLink,Away,G,200,200",
    }


def guaranteed(**prices):
    """The peaker must run at its minimum, and is paid its start less what Mid's price earns it."""
    tables = plain(**prices)
    return tables | {
        "resources": "resource,participant,capacity_mw,min_mw,zone\nOwnpeak,Ownco,100,100,G\nMid,Rival,750,0,G",
        "costs": "resource,marginal_cost\nOwnpeak,30",
        "offers": f"resource,price,mw\nOwnpeak,30,100\nMid,{prices['mid']},750",
        "demand": "time,mw\n2025-01-06T00:00,810",
        "initial_states": "resource,online\nOwnpeak,false",
        "commitment_offers": "resource,startup_cold,no_load\nOwnpeak,90000,0",
        "commitment_references": "resource,startup_cold,no_load\nOwnpeak,9000,0",
    }


def past_prices(**prices):
    """With no accepted offer for its top band, the peaker's level there is a past simulated price: Mid's."""
    tables, hours = plain(**prices), pd.date_range("2024-12-20", periods=17 * 24, freq="h").strftime("%Y-%m-%dT%H:%M")
    return tables | {
        "costs": "resource,marginal_cost\nOwnbase,10",
        "offers": f"resource,time,price,mw\nOwnbase,,10,450\nOwnpeak,,30,20\nOwnpeak,,900,100\nMid,,{prices['mid']},100"
        f"\nTop,,{prices['top']},200\nFar,,{prices['far']},200\nMid,{HOUR},95,100",
        "demand": "\n".join([tables["demand"], *(f"{hour},700" for hour in hours)]),
    }


def example(name, owner, **replaced):
    def tables(**prices):
        found = {}
        for file in (EXAMPLES / name / "case").iterdir():
            text = (gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()).decode()
            for old, new in replaced.get(stem := file.name.partition(".")[0], {}).items():
                assert old in text
                text = text.replace(old, new.format(**prices))
            found[stem] = text.replace(owner, OWN)
        return found

    return tables


MARKETS = {
    **{
        f"{rulebook}, {market.__name__}": (market, rulebook, {})
        for market, rulebooks in {
            plain: (ONTARIO, "ieso-ex-ante", "iso-ne", "nyiso-rt-amp"),
            published: (ONTARIO,),
            contracted: (ONTARIO,),
            five_minutes: (ONTARIO, "iso-ne"),
            rebid: (ONTARIO, "iso-ne"),
            network: ("pjm-tps", "iso-ne", "nyiso-rt-amp"),
            zones: (ONTARIO,),
            guaranteed: ("nyiso-rt-amp",),
            past_prices: ("iso-ne",),
        }.items()
        for rulebook in rulebooks
    },
    "imports": (
        example(
            "ontario-imports",
            "Fir",
            resources={"PEAK,": "Mid,Birch,generator,100,\nPEAK,"},
            offers={"PEAK,": "Mid,,{tie},100\nPEAK,"},
            demand={"1160": "1200"},
        ),
        ONTARIO,
        {},
    ),
    "water": (
        example("ontario-water", "Alder", offers={"T4,,65.53,": "T4,,{mid},"}),
        ONTARIO,
        {"first": "2025-06-02", "last": "2025-06-02", "parameters": {"elg.require_pre_dispatch": False}},
    ),
}


def screened(folder, tables, rulebook=ONTARIO, **options):
    (folder / "files").mkdir(parents=True)
    for name, text in tables.items():
        (folder / "files" / f"{name}.csv").write_text(text, encoding="utf-8")
    api.import_files(folder / "a.olcase", folder / "files")
    api.run(folder / "a.olcase", rulebook, **{"first": "2025-01-06"} | options)
    return folder / "a.olcase"


def written(case, extension, **audience):
    out = case.with_name(f"out{extension}")
    exports.export(case, out, None, None, audience=Audience(**audience), draw=pdf.draw)
    return out


def content(path):
    """Every cell, formula and stored result of a workbook and its charts' own copies, or all the text."""
    if path.suffix == ".csv":
        return [path.read_text(encoding="utf-8-sig")]
    if path.suffix == ".pdf":
        said = run("pdftotext", "-raw", path, "-").splitlines()
    else:
        with zipfile.ZipFile(path) as book:
            parts = "".join(book.read(name).decode() for name in book.namelist() if name.startswith("xl/"))
        said = re.findall(r"<(?:v|f|t|c:v)(?: [^>]*)?>([^<]+)<", parts)
    return [re.sub(r"\b(?=\d*[a-f])[0-9a-f]{12,}\b|\b\d{12}\b", "", text) for text in said]


@cache
def in_formats(case, audience, formats=FORMATS):
    outs = [case.with_name(f"{audience.participant}-{audience.ranges}{extension}") for extension in formats]
    exports.export_all(case, outs, None, None, audience, pdf.draw, no_progress, force=False, allow_stale=False)
    return outs


def worked_out(said, secrets):
    """The secrets that a figure gives, alone or in up to two steps with what the reader knows."""
    texts = re.findall(r"\d[\d,]*(?:\.\d+)?", " ".join(said).replace(", ", " "))
    cells = [cell for text in texts for cell in {text.replace(",", ""), *text.split(",")} if cell]
    figures = np.unique([float(cell) for cell in cells])
    known = np.array(KNOWN, dtype=float)
    exact = figures[figures % 0.5 != 0]
    once = np.concatenate([exact, np.divide.outer(exact, known).ravel()])
    others = np.concatenate([[0], known])
    results = np.abs([np.add.outer(once, others), np.subtract.outer(once, others)]).ravel()
    return {secret for secret in secrets if (np.abs(results - secret) < 1e-4).any()}


EVERYDAY = (f"{ONTARIO}, rebid", "pjm-tps, network")


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=[pytest.mark.slow] * (name not in EVERYDAY)) for name in MARKETS]
)
def pair(request, tmp_path_factory):
    market, rulebook, options = MARKETS[request.param]
    folder = tmp_path_factory.mktemp("pair")
    return [screened(folder / str(n), market(**prices), rulebook, **options) for n, prices in enumerate(PRICES)]


@pytest.mark.parametrize("audience", [Audience(OWN), Audience(anonymise=True)], ids=["pack", "anonymous"])
def test_rivals_prices_leave_no_trace(pair, audience, qapp):
    for first, second in zip(*(map(content, in_formats(case, audience)) for case in pair), strict=True):
        assert worked_out(first, PRICES[0].values()) == set()
        assert first == second


def test_with_no_ranges_the_same_search_finds_them(pair):
    assert worked_out(content(unranged(pair[0])[0]), PRICES[0].values())


def unranged(case):
    return in_formats(case, Audience(OWN, ranges=False), (".xlsx", ".csv"))


def test_every_range_holds_the_true_figure(pair, qapp):
    exact, ranged = csv_rows(unranged(pair[0])[-1]), csv_rows(in_formats(pair[0], Audience(OWN))[-1])
    ends = [(row, true, name[:-4]) for row, true in zip(ranged, exact, strict=True) for name in row if "_low" in name]
    assert ends
    for row, true, name in ends:
        assert row[name] == true[name] or float(row[f"{name}_low"]) <= float(true[name]) <= float(row[f"{name}_high"])


def test_the_ranges_by_hand(tmp_path):
    """470 MW earn $320 to $330 and cost $5,100, where 550 MW would have earned $60 to $70 and cost $7,500."""
    book = openpyxl.load_workbook(written(screened(tmp_path, published(**PRICES[0])), ".xlsx", participant=OWN))
    (finding,) = table(book["Live results"])
    assert [finding[name] for name in ("Price as offered", "Competitive price", "Impact", "Published price")] == [
        *("320 to 330", "60 to 70", "250 to 270", 331.5)
    ]
    assert finding["Replication error"] == "-12 to -1"
    assert finding["Profit gain"] == f"{470 * 320 - 550 * 70 + 2400:,} to {470 * 330 - 550 * 60 + 2400:,}"
    tests = table(book["Live tests"])
    assert [row["Threshold"] for row in tests if row["Value"] == "320 to 330"] == ["110 to 120"]
    assert {row["Outcome"][0] for row in (finding, *tests)} == {"="}


def test_a_published_price_stays_exact_though_it_is_a_rivals_offer(tmp_path):
    case = screened(tmp_path, plain(**PRICES[0]) | {"prices": f"time,price\n{HOUR},323.47"})
    (row,) = csv_rows(written(case, ".csv", participant=OWN))
    assert (row["price"], row["replication_error"], row["competitive_price"]) == ("323.47", "0", "")
    assert (row["impact_low"], row["impact_high"]) == ("253", "264")


def test_a_share_of_a_gain_is_a_range_even_where_the_findings_own_prices_are_exact(tmp_path):
    """Ownco's $200 sets the price where its $30 would have: 460 MW earn $170 more. The share is 37.1%."""
    case = screened(tmp_path, plain(**PRICES[0] | {"mid": 261.23}) | {"demand": f"time,mw\n{HOUR},660"})
    (whole,) = csv_rows(written(case, ".csv", participant=OWN))
    sql(case, "UPDATE run_findings SET profit_gain = 0.371 * profit_gain")
    (share,) = csv_rows(written(case, ".csv", participant=OWN))
    assert (whole["price"], whole["competitive_price"], whole["profit_gain"]) == ("200", "30", "78200")
    assert (share["profit_gain"], share["profit_gain_low"], share["profit_gain_high"]) == ("", "23460", "31280")


@pytest.mark.slow
def test_water_ratios_that_rest_on_simulated_prices_are_not_exact(tmp_path):
    market, _, options = MARKETS["water"]
    unpublished = ({name: text for name, text in market(**each).items() if name != "prices"} for each in PRICES)
    cases = [screened(tmp_path / str(number), tables, **options) for number, tables in enumerate(unpublished)]
    ratios = [api.read_table(case, "waer")["waer"].item() for case in cases]
    assert ratios[0] != ratios[1]
    assert content(written(cases[0], ".xlsx", participant=OWN)) == content(written(cases[1], ".xlsx", participant=OWN))


@pytest.fixture(scope="module")
def short_at_three(tmp_path_factory):
    """At 03:00 the market is short, of which a note tells."""
    tables = published(**PRICES[0])
    return screened(tmp_path_factory.mktemp("short"), tables | {"demand": tables["demand"] + "\n2025-01-06T03:00,5000"})


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("extension", FORMATS)
def test_the_anonymous_report_gives_days_and_not_hours(short_at_three, qapp, extension, ranges):
    out = in_formats(short_at_three, Audience(anonymise=True, ranges=ranges))[FORMATS.index(extension)]
    said = " ".join(content(out))
    if extension == ".xlsx":
        (finding,), (episode,) = (table(openpyxl.load_workbook(out)[name]) for name in ("Findings", "Episodes"))
        assert {str(day) for day in (finding["Date"], episode["First day"], episode["Last day"])} == {
            "2025-01-06 00:00:00"
        }
    assert not re.search(r"\d\d:\d\d|hours? ending 4|331\.5", said)
    assert "short in one hour (2025-01-06)" in said or extension == ".csv"
    assert ("262.24" in said) != ranges


def test_an_opportunity_cost_from_simulated_prices_does_not_give_a_rivals_offer_away(tmp_path):
    """Yesterday the rival's $83.17 set the price in both hours, so that is what the water is worth."""
    tables = {
        "resources": "resource,participant,fuel,capacity_mw\nDam,Ownco,hydro,100\nGas,Rival,gas,150",
        "offers": "resource,time,price,mw\nDam,,20,100\nGas,,83.17,150\nDam,2025-01-06T00:00,900,100",
        "costs": "resource,marginal_cost\nDam,3\nGas,80",
        "demand": "time,mw\n2025-01-05T22:00,200\n2025-01-05T23:00,200\n2025-01-06T00:00,200",
    }
    case = screened(tmp_path, tables, "iso-ne")
    assert set(api.read_table(case, "references")["level"]) == {83.17}
    assert not [text for text in content(written(case, ".xlsx", participant=OWN)) if "83.17" in text]
