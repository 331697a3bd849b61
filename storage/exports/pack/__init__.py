"""All that a participant's pack holds, whether it becomes a PDF or a workbook."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from engine.errors import Refusal
from engine.formatting import counted, first_few
from engine.market.settings import Settings
from engine.parameters import Rulebook
from engine.progress import Progress, subrange
from engine.results.tables import UNTESTABLE
from engine.screens.episodes import is_counted
from storage.db.consultation.record import SET_APART, in_open_total
from storage.exports import consultation_status, redaction
from storage.exports.evidence import exhibits, own_rows
from storage.exports.evidence.exhibits import Episode, Exhibit, Sources
from storage.exports.evidence.own_past import Past
from storage.exports.figures import WITHHELD, Wording, day_in_words, ends_apart
from storage.exports.formulas import Workings
from storage.exports.pack import disclosure, letter, questions, ranges
from storage.exports.provenance import Provenance
from storage.exports.redaction import Names
from storage.services.headlines import Headline
from storage.text.labels import title_of_test

_PRICES_LISTED = 4


@dataclass(frozen=True)
class Pack:
    participant: str
    settings: Settings
    rulebook: Rulebook
    provenance: Provenance
    letter: list[tuple[bool, str]]
    exhibits: list[Exhibit]
    inputs: dict[str, pd.DataFrame]
    past: Past
    rivals: Names
    with_ranges: bool
    tested: list[str]
    """The headline, as far as the participant may see it."""
    warnings: list[str]
    """For the analyst, and no part of the pack."""

    @property
    def heading(self) -> str:
        return f"Confidential: for {self.participant}"

    @property
    def origin(self) -> list[tuple[str, str]]:
        market = [("Market", self.settings.name)] if self.settings.name else []
        return [*market, ("Rules", self.rulebook.title), ("Their source", self.rulebook.source), *self.provenance.facts]

    @property
    def episodes(self) -> list[Episode]:
        return Episode.among(self.exhibits)

    @property
    def findings(self) -> pd.DataFrame:
        rows = [
            {"time": each.time, "participant": each.participant, "resources": each.resources, **each.figures}
            | {"key": each.key, "episode": each.episode, "hours": each.hours, "caveats": each.caveats}
            | {"zone": each.zone, "missing_supply_mw": each.missing_supply_mw}
            for each in self.exhibits
        ]
        return ends_apart(pd.DataFrame(rows))

    def workings(self, progress: Progress) -> Workings:
        """Their formulas read the very sheets on which the participant replies."""
        given = {table: (table, self.inputs[table]) for table in own_rows.KEYS}
        return Workings(self.rulebook, self.settings, self.past, given, self.has_ranges).add_all(
            self.exhibits, progress
        )

    @property
    def has_ranges(self) -> bool:
        return any(exhibit.has_ranges for exhibit in self.exhibits)

    @property
    def questions(self) -> list[tuple[str, str]]:
        return questions.asked(self.episodes, Wording(self.settings))

    @property
    def assumptions(self) -> list[str]:
        message = [
            "The price as offered and the competitive price both come from a simulation of the market, so that an "
            "error in the model is not counted as an effect of your offers. The competitive price is what the "
            "simulation gives when the offers or schedules in question are replaced as the rules describe.",
            "The replication error is the simulated price less the published one. It shows how closely the simulation "
            "follows the market.",
            "Affiliates are taken as one portfolio. Costs, contracts and positions are those that we hold on file; "
            "they may be estimates.",
            "This pack holds no name, offer or cost of any other participant."
            if self.with_ranges
            else "This pack names no other participant. Others' offers may have set the clearing prices in it.",
            f"Times are on the market's clock ({self.settings.timezone}). An hour is named by its start, and prices "
            "are per MWh.",
        ]
        if any(exhibit.zone for exhibit in self.exhibits):
            message.append("Each result gives the prices of one zone, in which its resources are, and names it.")
        if any((exhibit.units["loss_factor"] != 1).any() for exhibit in self.exhibits):
            message.append("A resource is paid the price times its loss factor, and its offer is tested against that.")
        if any(each.basis != "stated" for each in self.rulebook.parameters.values()):
            message.append(
                "The values of some parameters are our own, and not ones that the source of the rules states. These "
                "are marked as assumed or changed."
            )
        if any(not exhibit.reliable for exhibit in self.exhibits):
            message.append("Some results are not reliable. They are marked so, and are included for your comment.")
        columns = (
            (each.tests["value"], each.tests["threshold"], each.period_prices["price"]) for each in self.exhibits
        )
        if WITHHELD in str([*(each.caveats for each in self.exhibits), *(list(c) for own in columns for c in own)]):
            message.append(f"A figure marked “{WITHHELD}” may rest on other participants' data, and so is not shown.")
        if self.has_ranges:
            message.append(
                "An unpublished price that others' offers may have set is given as a range, and so is each figure "
                "that follows from it. The tests were applied to the exact figures. The workbook's formulas use the "
                "middle of each price's range, in the columns marked “mid-range”, where you may try another."
            )
        return message

    @property
    def missing(self) -> list[str]:
        """What the case lacks of this participant's data."""
        units = pd.concat([exhibit.units for exhibit in self.exhibits])
        message = []
        if uncosted := sorted(set(units.index[units["generates"] & ~units["costed"]])):
            message.append(f"We hold no cost for {'; '.join(uncosted)}.")
        for table, what in ("contracts", "contracts"), ("positions", "forward sales or other positions"):
            if self.inputs[table].empty:
                message.append(f"We hold no record of {what} for these hours, so none were allowed for.")
        if self.inputs["availability"].empty:
            message.append("We hold no record of availability for these hours, so each unit's capacity was used.")
        if unchecked := sum(exhibit.lacks("replication_error") for exhibit in self.exhibits):
            message.append(
                f"For {counted(unchecked, 'result')} we hold no published price to check the simulation against."
            )
        for exhibit in self.exhibits:
            untested = exhibit.tests[exhibit.tests["outcome"] == UNTESTABLE]
            for test, resource, reason in untested[["test", "resource", "reason"]].to_numpy():
                subject = resource or "the portfolio"
                message.append(f"{title_of_test(test, self.rulebook)} could not be applied to {subject}. {reason}")
        return list(dict.fromkeys(message))


def prepare(
    sources: Sources,
    participant: str,
    with_ranges: bool,
    template: str | None,
    progress: Progress,
    episodes: Collection[int] = (),
) -> Pack:
    """With no `episodes` it holds all of the participant's that count and are open."""
    case, run = sources.case, sources.run
    findings, warnings = _findings(sources, participant, episodes)
    headline = Headline.of(case, run)
    found = exhibits.gather(sources, findings, subrange(progress, 0, 0.4))

    own = {participant}
    for column in (*redaction.OF_OWNERS, "intertie", "river", "bus"):
        own |= sources.ownership.names(column, participant, run.first, run.last)
    settings = replace(sources.inputs.settings, name=case.settings().name)
    rivals = Names(redaction.in_case(case, run.revision, (*redaction.OF_OWNERS, "intertie")), own | {settings.timezone})
    rivals.refuse_in_rulebook(sources.rulebook)
    if rivals.found(settings.name):
        settings = replace(settings, name="")
        warnings.append("The market's name holds the name of a rival, and was left out.")

    progress(0.4, "Comparing prices with rivals' offers")
    found = ranges.with_ranges(sources, found) if with_ranges else found
    warnings += _about_ranges(found) if with_ranges else _about_prices(sources, found, Wording(settings))
    numbers = set(findings["episode"])
    shown = [disclosure.disclosed(exhibit, sources, rivals) for exhibit in found]

    due = [day for episode, day in consultation_status.reply_dates(case, run).items() if episode in numbers]
    values = {
        "participant": participant,
        "date": day_in_words(date.today()),
        "period": f"from {day_in_words(run.first)} to {day_in_words(run.last)}",
        "episodes": "one episode" if len(numbers) == 1 else counted(len(numbers), "episode"),
        "reply_by": f"by {day_in_words(max(due))}" if due else "as soon as you are able",
        "market": settings.name or "the market",
        "rulebook": sources.rulebook.title,
    }
    if template is not None and (added := set(template.splitlines()) - set(letter.usual_template().splitlines())):
        rivals.refuse("the letter", sorted(added), "Take it out of the letter.")
    return Pack(
        participant,
        settings,
        redaction.without_names(sources.rulebook, own),
        Provenance.of(case, run),
        letter.paragraphs(letter.usual_template() if template is None else template, values),
        shown,
        {table: own_rows.of(sources, table, shown) for table in own_rows.COLUMNS},
        Past.of(sources, shown, subrange(progress, 0.5, 1)),
        rivals,
        with_ranges,
        headline.for_participant(participant, case.result(run, "counts_by_month"), findings),
        warnings,
    )


def _findings(sources: Sources, participant: str, episodes: Collection[int]) -> tuple[pd.DataFrame, list[str]]:
    """Those that go into the pack, and what must be said of the others."""
    run, portfolios = sources.run, sources.ownership.portfolios(sources.run.first, sources.run.last)
    if participant not in portfolios:
        near = difflib.get_close_matches(participant, portfolios, n=1)
        remedy = f"Did you mean {near[0]}?" if near else "Give a name from the participant column of the findings."
        raise Refusal(f"Run {run.id} has no participant {participant!r}. {remedy}")
    if portfolios[participant] != participant:
        parent = portfolios[participant]
        raise Refusal(f"{participant} was screened as part of the portfolio of {parent}. Write the pack for {parent}.")
    rows = sources.case.result(run, "findings")
    _refuse_choice(rows, run.id, participant, episodes)
    rows = rows[rows["participant"] == participant].sort_values(["time", "episode"])
    others = set(rows["episode"][in_open_total(rows)]) - set(episodes) if episodes else set()
    rows = rows[rows["episode"].isin(episodes)] if episodes else rows
    unreliable = ~is_counted(rows)
    closed = ~unreliable & rows["status"].isin(SET_APART)
    reasons = (unreliable, "that the evidence does not support"), (closed, "already explained or dismissed")
    message = [f"Left out: {counted(left.sum(), 'finding')} {why}." for left, why in reasons if left.any()]
    message += [f"Left out: {counted(len(others), 'open episode')} that you did not choose."] * bool(others)
    if (unreliable | closed).all():
        raise Refusal(
            " ".join([f"Run {run.id} has no finding to ask {participant} about, so there is no pack.", *message])
        )
    if (rows["caveat_figures"] == "").any():
        raise Refusal(
            f"Offerlens {run.engine_version} made run {run.id}, and did not record whose each figure is, so a pack "
            "could give a rival's data away. Run again, and write the pack from the new run."
        )
    return rows[~(unreliable | closed)], message


def _refuse_choice(findings: pd.DataFrame, run: int, participant: str, episodes: Collection[int]) -> None:
    """An episode that was asked for is never left out in silence."""
    for number in episodes:
        own = findings[findings["episode"] == number]
        if own.empty:
            raise Refusal(f"Run {run} has no episode {number}. Choose episodes of one run, as the docket lists them.")
        if (owner := own["participant"].iloc[0]) != participant:
            raise Refusal(f"Episode {number} is about {owner}, not {participant}. Leave it out of this pack.")
        if not is_counted(own).all():
            raise Refusal(f"Episode {number} is not reliable. Admit it first, or leave it out.")
        if (status := own["status"].iloc[0]) in SET_APART:
            raise Refusal(f"Episode {number} is already {status}. Give it another status first, or leave it out.")


def _about_ranges(found: list[Exhibit]) -> list[str]:
    count = sum(exhibit.has_ranges for exhibit in found)
    return [f"Ranges keep rivals' offers out of {counted(count, 'finding')}."] * (count > 0)


def _about_prices(sources: Sources, found: list[Exhibit], wording: Wording) -> list[str]:
    """For a pack with no ranges."""
    message = "Before you send it: the pack has no ranges, so rivals' offers may be worked out from its figures."
    if equal := ranges.rivals_prices(sources, found):
        prices = (f"{wording.money(price)} at {wording.time(time)}" for time, price in equal)
        what = f"{counted(len(equal), 'clearing price')} {'equals' if len(equal) == 1 else 'equal'} a rival's offer"
        message += f" {what} ({first_few(prices, _PRICES_LISTED, '; ')}). The pack does not say whose."
    return [message]
