"""The workbook's first sheet: what was screened, what came of it, and what a reader must know before relying on it."""

from datetime import datetime
from typing import Any

from engine import VERSION
from engine.formatting import counted
from engine.market.time_axis import local_time
from engine.parameters import Rulebook
from storage.db.case import Case
from storage.db.consultation.record import SET_APART, in_open_total
from storage.db.runs import Run
from storage.exports import overview
from storage.exports.figures import Wording
from storage.exports.plots import Plot, ranking
from storage.exports.provenance import Provenance
from storage.exports.xlsx.book import DATE, MUTED, TIME, WARNING, WHOLE, Book
from storage.exports.xlsx.market_sheets import MarketSheets
from storage.exports.xlsx.native_charts import ChartData
from storage.exports.xlsx.page import Page
from storage.services.headlines import Headline, calibration_in_words, market_in_words, mitigation_in_words
from storage.text.labels import PRESUMPTION, words

_EPISODES_NAMED = 5


def write(page: Page, case: Case, run: Run, market: MarketSheets, data: ChartData) -> None:
    book, summary = page.book, overview.figures_of(case, run)
    page.title(book.settings.name or case.path.stem)
    page.paragraph(overview.titled(run), font_color=MUTED)
    page.paragraph(f"{overview.CONFIDENTIAL}.", bold=True, bg_color=WARNING)
    page.notice_if_synthetic()
    if run.rulebook:
        page.headline(Headline.of(case, run).in_full())
        page.paragraph(PRESUMPTION)
    elif not run.strategies:
        page.headline(market_in_words(summary, book.currency) + calibration_in_words(run, case.result(run, "hours")))
    prices = None if run.strategies else overview.prices(case, run, Wording(book.settings))
    page.charts([prices] if prices else [], data)
    page.sentences("In brief", market.sentences)
    page.charts([*_cost_by_participant(case, run, book), *market.plots], data)
    if run.rulebook:
        _findings(page, summary)
        _episodes(page, case, run)
        _mitigation(page, case, run)
    (_replay if run.strategies else _market)(page, summary)
    page.sentences(overview.CAUTIONS, [*case.result(run, "notes")["note"], *_departures(run.rulebook)])
    if run.rulebook:
        _untested(page, case, run)
        _funnel(page, case, run)
    _provenance(page, case, run)


def _cost_by_participant(case: Case, run: Run, book: Book) -> list[Plot]:
    episodes = case.result(run, "episodes")
    costs = episodes[in_open_total(episodes)].groupby("participant")["cost_to_load"].sum(min_count=1)
    return ranking("Cost to load of the open episodes", book.currency.sign, costs, "finding")


def _findings(page: Page, summary: dict[str, Any]) -> None:
    page.heading("Findings")
    page.figure(
        "Reliable findings", summary["reliable_findings"], "Every test of the rulebook triggered; of any status"
    )
    if "admitted_findings" in summary:
        page.figure("Admitted findings", summary["admitted_findings"], "Not reliable, but counted by the analyst")
    page.figure("Episodes", summary["episodes"], "A participant's adjacent findings; those in the open total")
    remark = "The open total. Each hour is counted once, and shared among its findings"
    page.figure("Cost to load", summary.get("cost_to_load", "not known"), remark, page.book.money)
    for status in SET_APART:
        if count := summary.get(f"{status}_episodes"):
            remark = f"The cost to load of {counted(count, 'episode')}, outside the open total"
            page.figure(words(status), summary[f"{status}_cost_to_load"], remark, page.book.money)
    remark = "The evidence does not support them: listed apart, and in no total"
    page.figure("Unreliable findings", summary["unreliable_findings"], remark)


def _episodes(page: Page, case: Case, run: Run) -> None:
    episodes = case.result(run, "episodes")
    costliest = episodes[in_open_total(episodes)].head(_EPISODES_NAMED)
    if len(costliest):
        page.heading("The costliest open episodes, by cost to load")
    for episode in costliest.to_dict("records"):
        start = local_time(episode["start"], page.book.settings.timezone)
        remark = f"{words(episode['kind'])}: {counted(episode['hours'], 'hour')} from {start:%Y-%m-%d %H:%M %Z}"
        page.figure(
            f"{episode['episode']:.0f}. {episode['participant']}", episode["cost_to_load"], remark, page.book.money
        )


def _mitigation(page: Page, case: Case, run: Run) -> None:
    if len(hours := case.result(run, "mitigation_hours")):
        page.heading("Before and after mitigation")
        page.paragraph(mitigation_in_words(hours, case.result(run, "mitigation_payments"), page.book.currency))


def _market(page: Page, summary: dict[str, Any]) -> None:
    money = page.book.money
    page.heading("The market as offered")
    page.figure("Hours cleared", summary["hours"], number_format="#,##0.00" if summary["hours"] % 1 else WHOLE)
    if summary["hours"]:
        page.figure("Cost of the dispatch", summary["cost"], "At the prices offered", money)
        page.figure("Hours short of supply", summary["short_hours"])
        page.figure("Energy unserved", summary["unserved_mwh"], number_format='#,##0.0" MWh"')
    if "replication_median_error" in summary:
        remark = "How far simulated prices are from published ones, per MWh"
        page.figure("Replication error, median", summary["replication_median_error"], remark, money)
        page.figure("Replication error, mean", summary["replication_mean_error"], number_format=money)
        page.figure("Replication error, largest", summary["replication_largest_error"], number_format=money)
    if "replication_within_a_dollar_percent" in summary:
        within = summary["replication_within_a_dollar_percent"] / 100
        page.figure(f"Prices replicated within {page.book.currency.prefix}1", within, number_format="0.0%")


def _replay(page: Page, summary: dict[str, Any]) -> None:
    def earnings(prefix: str) -> None:
        for label, key, remark in (
            ("Credits", "credit", "For energy and reserve; what a load pays is negative"),
            ("CMSC", "cmsc", "Congestion management settlement credits"),
            ("Operating profit", "operating_profit", "Credits and CMSC, with the offer taken for the cost"),
        ):
            page.figure(label, summary[prefix + key], remark, page.book.money)

    page.heading(f"{summary['strategy']}, at {summary['location']}")
    earnings("")
    if "cmsc_share_percent" in summary:
        page.figure("CMSC as a share of operating profit", summary["cmsc_share_percent"] / 100, number_format="0.0%")
    for label, key, remark in (
        ("Energy dispatched", "energy_mwh", ""),
        ("Reserve dispatched", "reserve_mwh", ""),
        ("Constrained on", "constrained_on_mwh", "Energy dispatched above the market schedule"),
        ("Constrained off", "constrained_off_mwh", "Energy dispatched below the market schedule"),
    ):
        page.figure(label, summary[key], remark, '#,##0.0" MWh"')
    page.figure("Intervals replayed", summary["intervals"], "Of 5 minutes each")
    if "against" in summary:
        page.heading(f"Against: {summary['against']}")
        earnings("against_")


def _departures(rulebook: Rulebook | None) -> list[str]:
    """Where the run rests on something other than its source's own figures."""
    parameters = rulebook.parameters if rulebook else {}
    message = []
    if assumed := sum(each.basis == "assumed" for each in parameters.values()):
        message.append(
            f"Assumed parameters are in use: for {assumed} of the {len(parameters)}, the rulebook's source states no "
            "value. They are shaded on the Parameters sheet."
        )
    if changed := [f"{key} = {each.text}" for key, each in parameters.items() if each.basis == "changed"]:
        message.append(f"The analyst changed {counted(len(changed), 'parameter')}: {', '.join(changed)}.")
    return message


def _funnel(page: Page, case: Case, run: Run) -> None:
    for track, steps in overview.funnel(case, run).groupby("track", sort=False):
        page.heading(f"{track}: {steps['unit'].iloc[0]} left after each step")
        for step, count in steps[["step", "count"]].to_numpy():
            page.figure(step, count)


def _untested(page: Page, case: Case, run: Run) -> None:
    untested = overview.untested(case, run)
    page.heading("What could not be tested, and how often")
    for test, count, reason in untested[["test", "count", "reason"]].to_numpy():
        page.figure(test, count, reason)
    if untested.empty:
        page.paragraph(overview.ALL_TESTED)


def _provenance(page: Page, case: Case, run: Run) -> None:
    settings = page.book.settings
    page.heading("The run")
    page.fact("Case", case.path.name)
    page.fact("Run", run.id)
    page.fact("Revision of the inputs", run.revision)
    page.fact("SHA-256 of the inputs", Provenance.of(case, run).inputs_sha256)
    page.fact("First day", run.first, DATE)
    page.fact("Last day", run.last, DATE)
    page.fact("Stage", words(run.stage))
    page.fact("Time zone", f"{settings.timezone}. A time is the start of its hour or interval.")
    if settings.currency:
        page.fact("Currency", settings.currency)
    if run.rulebook:
        page.fact("Rulebook", f"{run.rulebook.name} ({run.rulebook.title})")
        page.fact("Its source", run.rulebook.source)
        page.fact("Its SHA-256", run.rulebook_sha256)
    made = local_time(datetime.fromisoformat(run.at).timestamp(), settings.timezone)
    page.fact("Run on", made.replace(tzinfo=None), TIME)
    exported = "" if run.engine_version == VERSION else f"; exported by {VERSION}"
    page.fact("Made by", f"Offerlens {run.engine_version}{exported}")
