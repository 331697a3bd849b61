"""The market report on prices: their level, why they moved, what energy cost, and the dearest days."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.currency import scale_of
from engine.formatting import counted
from engine.market import spans
from engine.market.time_axis import HOUR, local_times
from storage.exports.document import Answers, Block, Charts, Table, Text
from storage.exports.figures import day_in_words
from storage.exports.market_report.period_figures import Figures
from storage.exports.market_report.section import Section
from storage.exports.market_report.wording import Measure, Wording, day, energy, figure, mw, percent, sentence, value_of
from storage.exports.plots import Plot, Series
from storage.services.causes import TITLES, Explained

_MOST_LOCATIONS, _FEW_DAYS = 12, 7


def mean_price(say: Wording) -> Measure:
    return Measure("Mean price", lambda own: say.price(own.prices.mean()))


def highest_price(say: Wording) -> Measure:
    return Measure("Highest hourly price", lambda own: say.price(own.prices.max()))


def cost_of_energy(say: Wording) -> Measure:
    return Measure("Cost of energy", lambda own: say.total(say.paid(own.cost)), lambda own: len(own.costed))


MEAN_DEMAND = Measure("Mean demand", lambda own: mw(own.hours["demand_mw"].mean()))


def lead(say: Wording) -> str:
    mean, now = mean_price(say), say.review.now
    return sentence(f"The {say.sort} price averaged {mean.of(now)} a MWh for {now.period.name}", say.against(mean))


def _role(say: Wording, own: Figures) -> str:
    return "offered" if own is say.review.now else "faint"


def by_day(say: Wording, title: str, column: str, unit: str, size: float = 1) -> Plot:
    """The two periods end to end. A day that the case lacks has no bar."""
    both = say.review.both
    days = [each for own in both for each in own.period.dates]
    series = [
        Series(own.period.name, _role(say, own), [say.paid(each) / size for each in own.days[column].reindex(days)])
        for own in both
    ]
    return Plot(title, "stack", "Day", unit, [f"{each.day} {each:%b}" for each in days], series)


def over_time(say: Wording) -> Plot:
    """The price by day, or by the hour where the days are few."""
    both, settings = say.review.both, say.review.settings
    if sum(own.period.days for own in both) > _FEW_DAYS:
        return by_day(say, f"Mean {say.sort} price by day", "price", say.per_mwh)
    times = np.arange(both[0].period.span(settings.timezone)[0], both[-1].period.span(settings.timezone)[1], HOUR)
    series = [
        Series(
            own.period.name, _role(say, own), list(map(say.paid, own.hours.set_index("time")["paid"].reindex(times)))
        )
        for own in both
    ]
    labels = [f"{each.day} {each:%b %H:%M}" for each in local_times(times, settings.timezone)]
    return Plot(f"{say.sort.capitalize()} price by the hour", "stack", "Hour beginning", say.per_mwh, labels, series)


def _curves(say: Wording) -> list[Plot]:
    priced, shares = [own for own in say.review.both if len(own.prices)], np.arange(101)

    def plot(title: str, across: str, labels: list[str], values: list["pd.Series[float]"]) -> Plot:
        series = [
            Series(own.period.name, _role(say, own), list(map(say.paid, each)))
            for own, each in zip(priced, values, strict=True)
        ]
        return Plot(title, "lines", across, say.per_mwh, labels, series)

    profiles = [own.hours.groupby("hour")["paid"].mean().reindex(range(24)) for own in priced]
    durations = [own.prices.quantile(1 - shares / 100) for own in priced]
    return [
        plot("Mean price by time of day", "Hour beginning", [f"{hour:02}:00" for hour in range(24)], profiles),
        plot("How often each price was reached", "Share of hours", [f"{share}%" for share in shares], durations),
    ]


def levels(say: Wording) -> Section:
    now = say.review.now
    measures = [
        mean_price(say),
        Measure("Median hourly price", lambda own: say.price(own.prices.median())),
        highest_price(say),
        Measure("Lowest hourly price", lambda own: say.price(own.prices.min())),
        Measure(
            "Hours with a negative price",
            lambda own: figure((own.prices < 0).sum() if len(own.prices) else math.nan),
            lambda own: len(own.prices),
        ),
    ]
    median, highest, lowest = (each.of(now) for each in measures[1:4])
    said = f"{lead(say)} Hourly prices ran from {lowest} to {highest}, with a median of {median}."
    said += " Where zones have their own prices, an hour's is their mean, weighted by demand." * say.review.zonal
    blocks: list[Block] = [Text(said), Charts(_curves(say)), say.compared(f"{say.sort.capitalize()} price", measures)]
    if len(places := now.locations.sort_values(ascending=False, kind="stable")) > 1:
        half, title = _MOST_LOCATIONS // 2, "Mean published price by location"
        if len(places) > _MOST_LOCATIONS:
            places, title = pd.concat([places[:half], places[-half:]]), f"{title}: the dearest and the cheapest"
        names = say.labels(places.index, "Location", say.review.zones.__contains__)
        blocks.append(say.compared(title, [_at(say, place, name) for place, name in names.items()]))
    return Section("Prices", "", blocks)


def _at(say: Wording, place: str, name: str) -> Measure:
    return Measure(name, lambda own: say.money(own.locations.get(place, math.nan)))


def _rounded(say: Wording, found: Explained) -> Explained:
    """With every figure that its words could give."""
    level, (then, now) = float if found.published else say.modelled, map(say.modelled, found.simulated)
    rows = found.rows.assign(change=found.rows["change"].map(say.modelled))
    prices = level(found.price), level(found.against_price)
    return replace(found, rows=rows, price=prices[0], against_price=prices[1], simulated=(then, now))


def _with_reasons(say: Wording, moved: str, found: Explained) -> str:
    reasons = re.sub(r"\.00\b", "", found.reasons) if say.anonymous else found.reasons
    return sentence(": ".join(filter(None, (moved, reasons))))


def _waterfall(say: Wording, found: Explained) -> Plot:
    """Of the change alone, since beside the two prices its causes would be slivers."""
    bars, decimals = (
        found.bars | {"Whole change": found.price - found.against_price},
        say.currency.decimals(found.price),
    )
    figures = ["+" * (round(size, decimals) > 0) + figure(size, decimals) for size in bars.values()]
    title, series = (
        "What each cause added to the mean price",
        [Series(say.per_mwh, "", list(map(float, bars.values())))],
    )
    return Plot(title, "waterfall", "", say.per_mwh, list(bars), series, figures=figures, grey=TITLES["unexplained"])


def causes(say: Wording) -> Section:
    review, title = say.review, "Why prices moved"
    if not review.before:
        return Section(title, f"Not known: the case has nothing for {review.now.period.before.name} to compare with.")
    if not review.causes:
        return Section(title, "Not known: that takes offers and demand for both periods.")
    found = _rounded(say, review.causes)
    ends = say.money(found.against_price), say.money(found.price)
    moved = f"the {'published' if found.published else 'simulated'} price went from {ends[0]} to {ends[1]}"
    if ends != tuple(map(mean_price(say).of, review.both)):
        moved = f"over the hours that could be cleared, {moved}"
    answer = _with_reasons(say, moved, found)
    if found.is_mostly_unexplained:
        # The model's causes are then not those of the real change, and a chart of them would mislead.
        return Section(title, answer)
    method = (
        "The market was cleared again with each group of inputs swapped between the two periods, so the causes add up "
        f"to the change{', but for rounding' * say.anonymous}. A change of offers is no sign of misconduct."
    )
    blocks: list[Block] = [
        Text(answer),
        Charts([_waterfall(say, found)]),
        Text(" ".join([method, *found.notes]), "quiet"),
    ]
    return Section(title, answer, blocks)


def cost(say: Wording) -> Section:
    now, title, total = say.review.now, "Cost of energy", cost_of_energy(say)
    if now.costed.empty:
        return Section(title, "Not known: the case has no demand for the hours that have a price.")
    weighted = Measure(
        "Price weighted by demand", lambda own: say.price(own.cost / own.energy if own.energy > 0 else math.nan)
    )
    part = f" in the {counted(len(now.costed), 'hour')} with a price and a demand" * (len(now.costed) < now.length)
    answer = sentence(
        f"Demand of {energy(now.energy)}{part} cost {total.of(now)} at {say.sort} prices", say.against(total)
    )
    measures = [
        total,
        Measure("Energy", lambda own: energy(own.energy), total.covers),
        weighted,
        MEAN_DEMAND,
        Measure("Highest hourly demand", lambda own: mw(own.hours["demand_mw"].max())),
        Measure("Hours with a price and a demand", lambda own: figure(len(own.costed)), total.covers),
    ]
    largest = max(own.days["cost"].abs().fillna(0).max() for own in say.review.both)
    size, scale = scale_of(largest)
    plot = by_day(say, "Cost of energy by day", "cost", f"{say.currency.sign} {scale}".strip(), size)
    method = (
        "Each hour's demand is valued at that hour's mean price. This is not what consumers were billed: it leaves out "
        "contracts, network charges and payments outside the market, and the demand that bids for itself."
    )
    # The first page has the figure, and needs the sentence only to say that some hours are missing.
    return Section(
        title,
        answer * bool(part),
        [Text(answer), Charts([plot], short=True), say.compared(title, measures), Text(method, "quiet")],
    )


def notable_days(say: Wording) -> Section:
    review, rows = say.review, say.review.now.dearest_days
    first = rows.index[0]
    answer = (
        f"The dearest day was {first:%A} {day_in_words(first)}, with a mean price of {say.price(rows['price'].iloc[0])}"
        f" and a highest hour of {say.price(rows['highest'].iloc[0])}."
    )
    costs = [say.total(say.paid(each)) for each in rows["cost"]]
    share = 100 * sum(map(value_of, costs)) / say.paid(review.now.cost) if review.now.cost > 0 else math.nan
    said = answer
    if 0 < share < 100 and len(rows) < (priced := review.now.days["price"].count()):
        said += f" The dearest {len(rows)} of {priced} days made up {percent(share, 0)} of the cost of energy."
    cells = [
        (day(when), say.price(own["price"]), say.price(own["highest"]), mw(own["peak_mw"]), total)
        for when, own, total in zip(rows.index, rows.to_dict("records"), costs, strict=True)
    ]
    headings = "Day", "Mean price", "Highest hour", "Highest demand", "Cost of energy"
    blocks: list[Block] = [Text(said), Table(headings, cells, range(1, 5))]
    if review.day_causes:
        why = [(f"{when:%a} {when.day} {when:%b}", _why(say, found)) for when, found in review.day_causes.items()]
        blocks += [Text("Why, against an ordinary day", "subheading"), Answers(why)]
    else:
        blocks.append(
            Text("Their causes are not known: that takes offers and demand, and an ordinary day too.", "quiet")
        )
    return Section("Notable days", answer, blocks)


def _why(say: Wording, exact: Explained) -> str:
    found, other = _rounded(say, exact), spans.days_of(exact.against, exact.timezone)[0]
    prices = f"{say.money(found.price)} against {say.money(found.against_price)} on {other:%a} {other.day} {other:%B}"
    return _with_reasons(say, prices, found)
