"""The market report of a market small enough to work by hand.

Quorvex offers 500 MW of coal at its cost of $10, and 100 MW of gas that costs $30 at $43.21. Zelphin offers 300 MW of
oil at its cost of $87.65. The case has the last two days of January, with 400 MW of demand and a price of $10, and the
first two of February. Those have 550 MW and $43.21, but for 700 MW and $87.65 in the six hours from 14:00 on the 2nd.

So in February the mean price is (42 × 43.21 + 6 × 87.65) / 48 = $48.765, and demand costs 42 × 550 × 43.21 +
6 × 700 × 87.65 = $1,366,281. Of its 27,300 MWh coal gives 24,000, gas 2,700 and oil 600. At cost it would have been
42 × 550 × 30 + 368,130 = $1,061,130, which is a mark-up of 22.3%.
"""

import shutil
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import Refusal
from engine.progress import no_progress
from gui.reports import pdf
from storage import api
from storage.db.case import Case
from storage.exports import market_report
from storage.exports.document import Answers, Charts, Table
from storage.exports.market_report import period_figures, periods
from storage.exports.market_report.periods import Period
from storage.exports.plots import Plot, Series
from storage.exports.xlsx import market_sheets
from storage.exports.xlsx.book import new_book
from storage.exports.xlsx.native_charts import ChartData
from tests.storage.exports import planted
from tests.storage.exports.programs import everything_in, table

FEBRUARY = date(2025, 2, 1), date(2025, 2, 2)
NAMES = "Quorvex", "Zelphin", "Mirrowak", "Brantholm", "Xandrel", "Hushfile"
HOURS = {
    f"2025-{day}T{hour:02}:00": (400, 10) if day < "02" else (700, 87.65) if dear else (550, 43.21)
    for day in ("01-30", "01-31", "02-01", "02-02")
    for hour in range(24)
    for dear in [day == "02-02" and 14 <= hour < 20]
}
TABLES = {
    "market": "key,value\nname,Lakeland\ntimezone,America/Toronto\n",
    "resources": "resource,participant,fuel,capacity_mw\n"
    "Mirrowak,Quorvex,coal,500\nBrantholm,Quorvex,gas,100\nXandrel,Zelphin,oil,300\n",
    "offers": "resource,price,mw\nMirrowak,10,500\nBrantholm,43.21,100\nXandrel,87.65,300\n",
    "costs": "resource,marginal_cost\nMirrowak,10\nBrantholm,30\nXandrel,87.65\n",
    "demand": "time,mw\n" + "".join(f"{time},{mw}\n" for time, (mw, _) in HOURS.items()),
    "prices": "time,price\n" + "".join(f"{time},{price}\n" for time, (_, price) in HOURS.items()),
}


def imported(folder, **changed):
    (files := folder / "files").mkdir()
    for name, text in (TABLES | changed).items():
        if text:
            (files / f"{name}.csv").write_text(text, encoding="utf-8")
    api.import_files(folder / "Hushfile.olcase", files)
    return folder / "Hushfile.olcase"


def reviewed(path, days=FEBRUARY):
    with Case.open(path) as case:
        return market_report.review(case, *days, no_progress)


class Report:
    def __init__(self, path, days=FEBRUARY, anonymise=False, review=None):
        with Case.open(path) as case:
            self.document, self.advice = market_report.preview(case, review or reviewed(path, days), anonymise)
        blocks = self.document.blocks
        self.text = " ".join(self.document.texts()).replace("\xa0", " ")
        self.answers = dict(next(each for each in blocks if isinstance(each, Answers)).rows)
        self.rows = {row[0]: tuple(row[1:]) for each in blocks[::-1] if isinstance(each, Table) for row in each.rows}
        self.plots = {plot.title: plot for each in blocks if isinstance(each, Charts) for plot in each.plots}


@pytest.fixture(scope="module", autouse=True)
def one_day_explained():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(period_figures, "DAYS_EXPLAINED", 1)
        yield


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def review(market):
    return reviewed(market)


@pytest.fixture(scope="module")
def report(market, review):
    return Report(market, review=review)


def test_the_figures_are_those_worked_by_hand(report):
    expected = {
        "Mean price": (48.765, 10, 3.877),
        "Highest hourly price": (87.65, 10, 7.765),
        "Cost of energy": (1_366_281, 192_000, 6.116),
        "Price weighted by demand": (1_366_281 / 27_300, 10, 4.005),
        "Coal": (24_000 / 27_300, 1, -12.1),
        "Oil": (600 / 27_300, 0, 2.2),
        "The participant that set it most": (42 / 48, 1, -12.5),
        "Share of the largest participant": (2 / 3, 2 / 3, 0),
        "Concentration (HHI), mean": (50_000 / 9, 50_000 / 9, 0),
        "Spare supply, lowest": (200, 500, -0.6),
        "Mark-up": (1 - 1_061_130 / 1_366_281, 0, 22.3),
    }
    for label, figures in expected.items():
        assert [cell.value for cell in report.rows[label]] == pytest.approx(figures, abs=1e-3), label
    assert report.rows["Sun 2 February 2025"][:3] == ("$54.32", "$87.65", "700 MW")
    assert "Quorvex set it 88% of the time" in report.answers["Who set the price"]


def test_the_waterfall_gives_the_whole_change_to_demand(report):
    plot = report.plots["What each cause added to the mean price"]
    bars = {label: size for label, size in zip(plot.labels, plot.series[0].values, strict=True) if size}
    assert bars == pytest.approx({"Demand": 38.765, "Whole change": 38.765})
    assert "demand added $38.7" in report.answers["Why prices moved"]


def test_it_stores_no_run_and_takes_the_same_figures_from_one(market, report, tmp_path):
    assert api.read_table(market, "runs").empty
    api.dispatch(own := shutil.copy(market, tmp_path / "own.olcase"))
    stored = Report(own)
    assert (stored.answers, stored.rows["Simulation"]) == (report.answers, ("That of run 1",))


def test_the_offices_workbook_explains_the_dearest_hours_and_a_long_run_waits_for_the_workings(
    market, exported, tmp_path, monkeypatch
):
    api.dispatch(own := shutil.copy(market, tmp_path))
    monkeypatch.setattr(market_sheets, "QUICK_DAYS", 3)
    book = exported(own)
    dearest = table(book["Dearest hours"])[0]
    figures = [dearest[name] for name in ("Price", "Ordinary price", "Demand", "Offers", "Set most by")]
    assert (dearest["Time"].hour, figures) == (14, [87.65, 10, 77.65, 0, "Zelphin"])
    assert "Price setters" not in book and any("go with the workings" in str(row) for row in book["Summary"].values)


def test_what_the_case_lacks_is_not_known_and_is_never_nought(tmp_path):
    resources = TABLES["resources"].replace("coal", "").replace("gas", "").replace("oil", "")
    whole = Report(imported(tmp_path, costs="", prices="", resources=resources), days=(None, None))
    for subject in "Why prices moved", "Fuel mix", "Mark-up", "Congestion":
        assert whole.answers[subject].startswith("Not known: ")
    assert "nothing for 26 to 29 January 2025" in whole.text and "every price here is the model's" in whole.text
    assert "nobody's conduct has been tested or cleared" in whole.answers["State of cases"]
    assert (whole.rows["Mean price"], whole.rows["Mean error of the simulated price"]) == (("$29.38",), ("not known",))


def test_a_total_is_not_compared_with_part_of_a_month(market):
    month = Report(market, days=(date(2025, 2, 1), None))
    assert "Only 48 of the 672 hours of February 2025" in month.text and "48 of the 744 hours of January" in month.text
    assert (month.rows["Cost of energy"][2], month.rows["Median hourly price"][2]) == ("", "+332.1%")


def test_a_total_says_that_its_month_is_shorter(tmp_path):
    """At one price and one demand, 28 days cost 9.7% less than 31."""
    daily = "".join(f"{date(2025, 1, 1) + timedelta(day)}T00:00,{{0}},1440\n" for day in range(59))
    tables = {"demand": "time,mw,minutes\n" + daily.format(400), "prices": "time,price,minutes\n" + daily.format(10)}
    month = Report(imported(tmp_path, offers="", costs="", resources="", **tables), days=(None, None))
    assert "9.7% below January 2025 (28 days against 31)" in month.text


def test_the_stage_is_the_one_that_has_published_prices(tmp_path):
    case = imported(tmp_path, prices=TABLES["prices"].replace("time,", "stage,time,").replace("\n2", "\nday_ahead,2"))
    first = date(2025, 1, 30)
    with Case.open(case) as opened:
        found = [market_report.review(opened, first, first, no_progress, stage) for stage in (None, "real_time")]
    assert [(each.stage, each.published) for each in found] == [("day_ahead", True), ("real_time", False)]


def test_prices_alone_make_a_report(tmp_path):
    alone = Report(imported(tmp_path, offers="", costs="", resources=""))
    assert alone.rows["Cost of energy"][0].value == pytest.approx(1_366_281)
    assert all(alone.answers[each].startswith("Not known") for each in ("Who set the price", "Market structure"))


def test_the_workbook_has_numbers_and_charts_of_its_own(market, review, report, tmp_path):
    market_report.write(market, tmp_path / "a.xlsx", review)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames[:4] == ["Summary", "Prices", "Why prices moved", "Cost of energy"]
    *_, cost = (row[1] for row in book["Cost of energy"].rows if row[0].value == "Cost of energy")
    assert (cost.value, cost.number_format.split(";")[0]) == (pytest.approx(1_366_281), '"$"#,##0.00,," million"')
    assert sum(len(sheet._charts) for sheet in book) == len(report.plots)  # noqa: SLF001
    assert set(report.answers.values()) <= {cell for row in book["Summary"].values for cell in row}


def test_a_native_waterfall_crosses_nought(review, tmp_path):
    plot = Plot("", "waterfall", "", "", "abcd", [Series("", "", [5.0, -9.0, -2.0, -6.0])], figures="abcd")
    with new_book(tmp_path / "a.xlsx", review.settings, "", "") as book:
        data = ChartData(book)
        book.sheet("Chart", False).insert_chart(0, 0, data.chart(plot, 500, 300))
        data.write()
    bars = [row[1:] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")[data.TITLE].values][2:]
    assert bars == [(0, 5, 0), (0, 5, -4), (-4, 0, -2), (0, 0, -6)]


@pytest.fixture(scope="module")
def leaky(tmp_path_factory):
    """Names wherever a report could pick one up, two zones whose link is full, and no published price."""
    case = imported(
        tmp_path_factory.mktemp("leaky"),
        market="key,value\nname,Zelphin's market\n",
        resources="resource,participant,fuel,capacity_mw,zone\n"
        "Mirrowak,Quorvex,Mirrowak coal,500,North\nBrantholm,Quorvex,gas,100,North\nXandrel,Zelphin,oil,300,South\n",
        demand=TABLES["demand"].replace("time,", "zone,time,").replace("\n2", "\nSouth,2"),
        links="link,from_zone,to_zone,limit_mw\nBrantholm tie,North,South,560\n",
        prices="time,location,price\n2025-02-01T00:00,Xandrel node,40\n2025-02-01T00:00,North,41\n",
    )
    return case, reviewed(case)


@pytest.mark.parametrize("extension", [".xlsx", ".pdf"])
def test_the_anonymous_form_gives_away_no_name_and_no_offer(leaky, qapp, tmp_path, extension):
    found = {}
    for anonymise in False, True:
        out = tmp_path / f"{anonymise}{extension}"
        warnings = market_report.write(leaky[0], out, leaky[1], anonymise=anonymise, draw=pdf.draw)
        whole = everything_in(out).lower()
        found[anonymise] = [secret for secret in (*NAMES, "43.21", "87.65") if secret.lower() in whole]
    assert found == {False: [*NAMES, "43.21", "87.65"], True: []}
    assert all(kept in whole for kept in ("north", "fuel 1", "limit 1", "location 1"))
    assert "The market's name is left out" in warnings[-1]


def test_a_model_that_misses_the_market_gives_no_causes_no_mark_up_and_no_offer(tmp_path):
    """On 1 February the model has Brantholm's $43.21 all day, and $900 was published."""
    case, first = imported(tmp_path, prices=TABLES["prices"].replace("43.21", "900")), FEBRUARY[0]
    public = Report(case, (first, first), anonymise=True)
    assert "misses the published price by 95%" in public.text and "43.21" not in public.text
    assert "do not show why" in public.answers["Why prices moved"] and public.answers["Mark-up"].startswith("Not known")
    assert "What each cause added to the mean price" not in public.plots


def test_a_mark_up_on_proxies_says_so_on_the_first_page(report, tmp_path):
    """Gas at $3 to $4 and a heat rate of 10 cost $30 to $40. At $40, load would pay 42 × 550 × 3.21 less: 5.4%."""
    proxies = "fuel,heat_rate_low,heat_rate_high,om_low,om_high,fuel_price_low,fuel_price_high,fuel_unit\n"
    case = imported(tmp_path, costs="", proxy_costs=proxies + "gas,10,10,0,0,3,4,mmbtu\n")
    assert "at proxy costs, a mark-up of 5% to 22%. Proxies are estimates" in Report(case).answers["Mark-up"]
    assert "prox" not in report.answers["Mark-up"].lower()


def test_congestion(leaky):
    """In the six dear hours 560 MW cross from North's $43.21 to South's $87.65."""
    hours, rent = Report(leaky[0], review=leaky[1]).rows["Brantholm tie"]
    assert (hours, rent.value) == ("6", pytest.approx(6 * 560 * 44.44))


def test_the_state_of_cases_counts_what_is_relied_on_and_what_is_late(tmp_path, offerlens):
    case = planted.screened(tmp_path)
    episodes = api.read_table(case, "episodes")
    own = episodes[episodes["reliable"] & (episodes["participant"] == planted.OWN)]["episode"].item()
    offerlens("consult", case, int(own), "--status", "sent", "--reply-by", "2025-02-01")
    review = reviewed(case, (None, None))
    office, public = (Report(case, anonymise=each, review=review) for each in (False, True))
    assert "found 2 episodes, and 1 on evidence too weak" in office.answers["State of cases"]
    assert "2 still open, and 1 reply is overdue" in public.answers["State of cases"]
    assert public.rows["Sent"] == public.rows["New"] == ("1", "1")
    assert f"{own:.0f}. {planted.OWN}" in office.rows
    assert [secret for secret in (*planted.NAMES, *planted.SECRET_FIGURES, "123.45") if secret in public.text] == []


def test_an_operators_initials_for_a_kind_of_finding_are_explained(tmp_path):
    """Quorvex is pivotal, and for an hour asks $500 for gas that costs $30. Zelphin's $487.65 then sets the price."""
    offers = TABLES["offers"].replace("resource,price,mw", "resource,price,mw,time").replace("0\n", "0,\n")
    offers = offers.replace("87.65", "487.65") + "Brantholm,500,100,2025-02-01T09:00\n"
    api.run(case := imported(tmp_path, offers=offers, prices=""), "iso-ne", parameters={"exchange_rate": 1})
    assert "GTE rests on the test “Conduct: general threshold energy”." in Report(case).text


def test_the_command_line(market, offerlens, tmp_path):
    own, out = shutil.copy(market, tmp_path), tmp_path / "a.xlsx"
    out.write_text("mine")
    for words, said in (
        ([out], "exists already"),
        ([tmp_path / "a.csv"], "does not end in .pdf or .xlsx"),
        ([out, "--force", "--from", "2025-03-01"], "Choose days from 2025-01-30 to 2025-02-02"),
        ([out, "--force", "--from", "2025-02-02", "--to", "2025-02-01"], "Swap the two days"),
    ):
        assert said in offerlens("report", own, *words, status=1).said
    assert out.read_text() == "mine"
    offerlens("report", own, out, "--force", "--anonymise", "--from", "2025-02-02", "--to", "2025-02-02")
    assert openpyxl.load_workbook(out)["Summary"]["A1"].value == "Market report, 2 February 2025"
    with pytest.raises(Refusal, match="offerlens report"):
        api.report(own, tmp_path / "a.pdf")


@pytest.mark.parametrize(
    ("held", "asked", "names"),
    [
        ("2024-11-20 2025-02-27", "- -", ("January 2025", "December 2024")),
        ("2024-11-20 2025-02-28", "- -", ("February 2025", "January 2025")),
        ("2025-01-10 2025-02-20", "- -", ("10 January to 20 February 2025", "29 November 2024 to 9 January 2025")),
        ("2024-01-01 2025-12-31", "2025-01-01 2025-03-31", ("January to March 2025", "October to December 2024")),
        ("2024-01-01 2025-12-31", "2024-03-01 -", ("March 2024", "February 2024")),
        ("2024-01-01 2025-12-31", "- 2024-03-10", ("1 to 10 March 2024", "20 to 29 February 2024")),
        ("2024-05-03 2024-05-04", "0001-01-01 9999-12-31", ("3 to 4 May 2024", "1 to 2 May 2024")),
    ],
)
def test_the_period_and_the_one_before(held, asked, names):
    held, asked = ([None if day == "-" else date.fromisoformat(day) for day in each.split()] for each in (held, asked))
    period = periods.chosen(held, *asked)
    assert (period.name, period.before.name) == names


def test_a_mistyped_year_is_not_taken_for_the_latest_month():
    typo, day = date(2052, 1, 6), timedelta(1)
    for last, name in (date(2025, 3, 9), "February 2025"), (date(2025, 1, 9), "5 to 9 January 2025"):
        assert periods.chosen((date(2025, 1, 5), typo), empty=[(last + day, typo - day)]).name == name


@given(st.dates(date(2000, 1, 1), date(2040, 1, 1)), st.integers(0, 400))
def test_the_period_before_adjoins_and_is_as_long(first, more):
    for period in Period(first, first + timedelta(more)), Period.of_months(first, more % 13 + 1):
        before = period.before
        assert before.last + timedelta(1) == period.first
        assert before.months == period.months if period.months else before.days == period.days
