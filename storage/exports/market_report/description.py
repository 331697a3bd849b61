"""A market report as one document, which is drawn as a PDF or written as a workbook."""

import math
from collections.abc import Iterator
from datetime import date

from engine.formatting import counted
from storage.db.case import Case
from storage.exports import overview, redaction
from storage.exports.document import Answers, Block, Charts, Document, Table, Text, Tiles
from storage.exports.figures import day_in_words
from storage.exports.market_report import cases, prices, supply
from storage.exports.market_report.period_figures import Figures, Review
from storage.exports.market_report.wording import Measure, Wording, figure, percent
from storage.exports.redaction import Names
from storage.text.labels import INVENTED, words

TITLE, _PUBLIC = "Market report", "For publication: no participant is named"
FAR_OFF = 15
"""The model's mean error, as a percentage of the price, from which the first page warns of it."""
_BY_THE_MODEL = "the causes, fuel mix, price setters, mark-up and congestion"


def wording(case: Case, review: Review, anonymous: bool) -> Wording:
    if not anonymous:
        return Wording(review)
    every = redaction.in_case(case, review.provenance.revision, (*redaction.OF_OWNERS, *redaction.OF_PLACES))
    # A zone is a public place, though a bus or an intertie may share its name. An owner's name is never one.
    owners = redaction.in_case(case, review.provenance.revision, redaction.OF_OWNERS)
    barred = Names((every - review.zones) | owners, {review.settings.timezone})
    barred.refuse("the market's currency", [review.settings.currency], "Change it in the market table.")
    return Wording(review, barred)


def market_name(say: Wording) -> str:
    name = say.review.settings.name
    return "" if say.barred and say.barred.found(name) else name


def document(case: Case, say: Wording, today: date) -> Document:
    review, settings = say.review, say.review.settings
    title, heading = f"{TITLE}, {review.now.period.name}", _PUBLIC if say.anonymous else overview.CONFIDENTIAL
    footer = review.provenance.footer.partition(" · rulebook")[0]
    blocks = list(_blocks(case, say, title, today))
    made = Document(title, heading, footer, settings.synthetic, settings.timezone, blocks)
    if say.barred:
        say.barred.refuse_in_finished(made.texts(), None)
    return made


def _blocks(case: Case, say: Wording, title: str, today: date) -> Iterator[Block]:
    review, now = say.review, say.review.now
    sections = [
        *(each(say) for each in (prices.levels, prices.causes, prices.cost, supply.fuel_mix, supply.price_setters)),
        *(each(say) for each in (supply.structure, supply.markup, supply.congestion, prices.notable_days)),
        cases.state(case, say, today),
    ]
    yield Text(title, "title")
    about = market_name(say), f"{words(review.stage).replace(' ', '-')} market", f"written on {day_in_words(today)}"
    yield Text(" · ".join(filter(None, about)), "quiet")
    if warnings := [*[INVENTED] * review.settings.synthetic, *_gaps(say)]:
        yield Text(" ".join(warnings), "notice")
    yield Text(prices.lead(say), "lead")
    measures = prices.mean_price(say), prices.highest_price(say), prices.cost_of_energy(say), prices.MEAN_DEMAND
    yield Tiles([(each.label, each.of(now), say.against(each)) for each in measures])
    yield Charts([prices.over_time(say)], short=True)
    yield Answers([(each.title, each.answer) for each in sections if each.answer])
    for section in sections:
        if section.blocks:
            yield from (Text(section.title, "heading"), *section.blocks)
    yield from _basis(case, say)


def _gaps(say: Wording) -> Iterator[str]:
    """What a reader of the first page alone must know."""
    review, now = say.review, say.review.now
    if not review.published:
        has = "too few" if now.hours["published_price"].count() else "no"
        yield f"The case has {has} published prices for this period, so every price here is the model's."
    for own in review.both[::-1]:
        if own.prices.empty:
            yield f"The case has no {say.sort} price for {own.period.name}."
        elif len(own.prices) < own.length:
            yield f"Only {len(own.prices):,} of the {own.length:,} hours of {own.period.name} have a price."
        if 0 < own.cleared_hours < len(own.prices):
            yield f"Only {counted(own.cleared_hours, 'hour')} of {own.period.name} could be simulated."
    if not review.before:
        yield f"The case has nothing for {now.period.before.name}, so no comparison is made."
    if (error := now.model_error) > FAR_OFF:
        yield f"The model misses the published price by {percent(error, 0)} on average, so {_BY_THE_MODEL} are rough."


def _basis(case: Case, say: Wording) -> Iterator[Block]:
    review, run = say.review, say.review.provenance.run

    def short(own: Figures) -> str:
        return figure(own.hours["short"].sum() if own.cleared_hours else math.nan)

    measures = [
        Measure("Hours in the period", lambda own: figure(own.length)),
        Measure("Hours with a published price", lambda own: figure(own.hours["published_price"].count())),
        Measure("Hours simulated", lambda own: figure(own.cleared_hours)),
        Measure("Hours short of supply in the simulation", short),
        Measure(
            "Mean error of the simulated price",
            lambda own: say.modelled_share(own.model_error),
        ),
    ]
    said = [
        f"Prices are for a MWh, and times are on the market's clock ({review.settings.timezone}).",
        f"Offerlens clears the offers against demand, and {_BY_THE_MODEL} come from that simulation."
        * (not review.uncleared),
        "It includes the supply that earlier days show the case to lack." * review.calibrated,
        "Simulated prices and sums have two significant figures, so that no offer can be read from them."
        * say.anonymous,
    ]
    yield Text("What this rests on", "heading")
    yield Text(" ".join(filter(None, said)))
    table = say.compared("Data and model", measures)
    yield Table(table.headings[:3], [row[:3] for row in table.rows], table.figures[:2])
    facts = [("Case", case.path.name)] * (not say.anonymous)
    facts += [("Simulation", f"That of run {run.id}" if run else "Made for this report")] * (not review.uncleared)
    yield Table(
        (), [*facts, *(fact for fact in review.provenance.facts if fact[0].endswith(("inputs", "Exported by")))]
    )
