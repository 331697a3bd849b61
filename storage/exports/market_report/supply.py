"""The market report on supply: its fuels, who set the price, how concentrated it is, its mark-up, and congestion."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from engine.analysis.benchmark import UNREPRODUCED
from engine.formatting import counted, listed
from engine.market.tables import SYSTEM
from storage.exports.document import Block, Charts, Table, Text
from storage.exports.market_report.period_figures import Figures
from storage.exports.market_report.section import Section
from storage.exports.market_report.wording import Measure, Wording, energy, figure, mw, percent, sentence
from storage.exports.plots import RANKED, Plot, Series, shade
from storage.services.competitive_benchmark import span_in_words
from storage.services.price_formation import IMPORTS, NO_FUEL, NOT_AN_OFFER
from storage.text.fuel_colours import fuel_role, fuel_shades

_UNCLEARED = "Not known: the case lacks the offers or the demand with which to clear the market."
_MOST_FUELS, _OTHER_FUELS, _MOST_PARTICIPANTS = 9, "Other fuels", 10
_MUCH = 10
"""A caveat on the mark-up that concerns this percentage of it, or of supply, goes on the first page."""
_OWN_WORDS = {name: name.strip("()").capitalize() for name in (IMPORTS, NO_FUEL, *NOT_AN_OFFER.values())}
_Shares = Callable[[Figures], "pd.Series[float]"]


def _fuel_names(say: Wording) -> dict[str, str]:
    """One set for all sections, so that a fuel that must go by a number has the same one in each."""
    fuels = sorted({name for own in say.review.both for name in (*own.output.columns, *own.set_by("fuel").index)})
    return {fuel: _with_its_kind(name) for fuel, name in say.labels(fuels, "Fuel").items()} | _OWN_WORDS


def _with_its_kind(fuel: str) -> str:
    """
    >>> [_with_its_kind(fuel) for fuel in ("carbon", "black coal", "acpm", "wind")]
    ['Carbon (coal)', 'Black coal', 'Acpm (oil)', 'Wind']
    """
    kind = fuel_role(fuel)
    return fuel.capitalize() + f" ({kind})" * (kind in ("coal", "oil") and kind not in fuel)


def _ranked(say: Wording, title: str, shares: _Shares, names: dict[str, str]) -> Plot:
    """This period's largest shares, each beside that of the period before."""
    top = shares(say.review.now).head(RANKED).index
    series = [
        Series(own.period.name, role, shares(own).reindex(top, fill_value=0.0).tolist())
        for own, role in zip(say.review.both[::-1], ("offered", "faint"), strict=False)
        if len(shares(own))
    ]
    return Plot(title, "ranking", "", "%", [names.get(name, name) for name in top], series)


def _share_of(label: str, shares: _Shares, names: Iterable[str]) -> Measure:
    """In a period that was cleared, whatever has no row had no share."""
    chosen = list(names)
    return Measure(label, lambda own: percent(shares(own).reindex(chosen).sum() if len(shares(own)) else math.nan))


def _largest(shares: "pd.Series[float]", names: dict[str, str]) -> str:
    return listed(
        f"{names[str(name)].lower()} at {percent(share, 0)}" for name, share in shares[shares >= 1].head(3).items()
    )


def _mix(own: Figures) -> "pd.Series[float]":
    mwh = own.output.sum().astype(float)
    return (100 * mwh / mwh.sum())[mwh > 0].sort_values(ascending=False, kind="stable")


def fuel_mix(say: Wording) -> Section:
    now, title, names = say.review.now, "Fuel mix", _fuel_names(say)
    if (mix := _mix(now)).empty:
        return Section(title, _UNCLEARED)
    if set(mix.index) <= {NO_FUEL, IMPORTS}:
        return Section(title, "Not known: the case does not say what any unit burns.")
    answer = f"In the simulation, most energy came from {_largest(mix, names)}."
    every = [*mix.index, *(fuel for own in say.review.both for fuel in _mix(own).index if fuel not in mix)]
    shown, rest = (every, []) if len(every) <= _MOST_FUELS + 1 else (every[:_MOST_FUELS], every[_MOST_FUELS:])
    days = now.period.dates
    gwh = now.output.reindex(columns=every, fill_value=0.0).reindex(days) / 1000
    series = [
        Series(names[fuel], shade(*how), gwh[fuel].tolist()) for fuel, how in fuel_shades(shown).items() if fuel in mix
    ]
    series += [Series(_OTHER_FUELS, shade("faint", 0.5), gwh[rest].sum(axis=1, min_count=1).tolist())] * bool(rest)
    plot = Plot("Simulated output by day", "stack", "Day", "GWh", [f"{day.day} {day:%b}" for day in days], series)
    measures = [_share_of(names[fuel], _mix, [fuel]) for fuel in shown] + [_share_of(_OTHER_FUELS, _mix, rest)] * bool(
        rest
    )
    method = (
        f"This is the dispatch of the offers, {energy(now.output.to_numpy().sum())} in all, and not metered output."
    )
    return Section(
        title, answer, [Text(answer), Charts([plot]), say.compared("Share of energy", measures), Text(method, "quiet")]
    )


def _by_fuel(own: Figures) -> "pd.Series[float]":
    return own.set_by("fuel")


def _by_participant(own: Figures) -> "pd.Series[float]":
    return own.set_by("participant").drop(list(NOT_AN_OFFER.values()), errors="ignore")


def _top(label: str, shares: _Shares, count: int) -> Measure:
    return Measure(label, lambda own: percent(shares(own).head(count).sum(min_count=1)))


def price_setters(say: Wording) -> Section:
    now, title, names = say.review.now, "Who set the price", _fuel_names(say)
    fuels, owners = _by_fuel(now), _by_participant(now)
    if fuels.empty:
        return Section(title, _UNCLEARED)
    said, plots = [], []
    if len(offered := fuels.drop([NO_FUEL, *NOT_AN_OFFER.values()], errors="ignore")) and offered.iloc[0] >= 1:
        said.append(f"The simulated price was set most often by {_largest(offered, names)}.")
        plots.append(_ranked(say, "Share of the time, by fuel", _by_fuel, names))
    if len(owners):
        who = "One participant" if say.anonymous else owners.index[0]
        said.append(f"{who} set {'it' if said else 'the simulated price'} {percent(owners.iloc[0], 0)} of the time.")
        plots += [_ranked(say, "Share of the time, by participant", _by_participant, {})] * (not say.anonymous)
    if (unset := fuels.reindex(list(NOT_AN_OFFER.values())).sum()) >= 1 or not said:
        said.append(f"For {percent(unset)} of the time, no single offer set the price.")
    measures = [
        _top("The participant that set it most", _by_participant, 1),
        _top("The three that set it most", _by_participant, 3),
        *(
            _share_of(names[name], _by_fuel, [name])
            for name in NOT_AN_OFFER.values()
            if any(name in _by_fuel(own) for own in say.review.both)
        ),
    ]
    method = "Some offer sets the price in any market, however competitive." + (
        " Where places have their own prices, each counts by its demand." * say.review.on_network
    )
    answer = " ".join(said)
    return Section(
        title, answer, [Text(answer), Charts(plots), say.compared("Share of the time", measures), Text(method, "quiet")]
    )


def _offered(own: Figures) -> "pd.Series[float]":
    return own.participants.set_index("participant")["share"]


def _pivotal(own: Figures) -> float:
    counts = own.structure["pivotal_suppliers"].dropna()
    return float(100 * (counts > 0).mean())


def structure(say: Wording) -> Section:
    now, title = say.review.now, "Market structure"
    if (shares := _offered(now)).empty:
        return Section(title, _UNCLEARED)
    largest = "The largest participant" if say.anonymous else f"The largest participant, {shares.index[0]},"
    answer = sentence(
        f"{largest} offered {percent(shares.iloc[0], 0)} of supply",
        f"and the largest three {percent(shares.head(3).sum(), 0)}" * (len(shares) > 3),
    )
    if (pivotal := _pivotal(now)) > 0:
        whose = "the demand of the market or of a zone" if say.review.zonal else "demand"
        often = percent(pivotal, 0 if 1 <= pivotal <= 99 else 1)
        answer += f" In {often} of hours some supplier was pivotal: {whose} could not be met without it."
    elif pivotal == 0:
        answer += " No supplier was pivotal: demand could always be met without any one."
    if say.review.settings.availability_assumed:
        answer += " This counts all capacity as available, so suppliers may well have been pivotal more often."
    answer += " The case lacks most units' owners, so the market is more concentrated than this." * say.review.ownerless
    measures = [
        _top("Share of the largest participant", _offered, 1),
        _top("Share of the largest three", _offered, 3),
        Measure("Concentration (HHI), mean", lambda own: figure(own.structure["hhi"].mean())),
        Measure("Hours with a pivotal supplier", lambda own: percent(_pivotal(own))),
        Measure("Spare supply, mean", lambda own: mw(own.structure["margin_mw"].mean())),
        Measure("Spare supply, lowest", lambda own: mw(own.structure["margin_mw"].min())),
    ]
    blocks: list[Block] = [Text(answer), say.compared(title, measures)]
    if not say.anonymous:
        setting = _by_participant(now)
        rows = [
            (
                own["participant"],
                mw(own["offered_mw"]),
                percent(own["share"]),
                figure(own["pivotal_hours"]),
                percent(setting.get(own["participant"], 0.0 if now.cleared_hours else math.nan)),
            )
            for own in now.participants.head(_MOST_PARTICIPANTS).to_dict("records")
        ]
        first = "Participant" if len(rows) == len(shares) else f"Largest {len(rows)}"
        blocks.append(Table((first, "Mean offered", "Share", "Hours pivotal", "Set the price"), rows, range(1, 5)))
    method = (
        "A supplier is pivotal when the others' offers fall short of demand, in the whole market or in a zone. That "
        "says who could have moved the price, and not that anyone did. The HHI is the sum of the squared shares, "
        "and 10,000 is a monopoly. Affiliates count as one only where the case names their parent."
    )
    return Section(title, answer, [*blocks, Text(method, "quiet")])


def _at_cost(own: Figures, column: str) -> float:
    """Not known for a period that the model does not reproduce."""
    if not own.benchmark:
        return math.nan
    rows = own.benchmark.summary
    return float(rows.loc[(rows["location"] == SYSTEM) & ~(rows["model_error"] > UNREPRODUCED), column].mean())


def markup(say: Wording) -> Section:
    now, title = say.review.now, "Mark-up"
    if not now.cleared_hours:
        return Section(title, _UNCLEARED)
    if not now.benchmark:
        return Section(title, "Not known: the case has no costs for its units, and no proxies for them.")
    if math.isnan(_at_cost(now, "cost_price_low")):
        return Section(title, "Not known: the model's prices are too far from the market's to be set against cost.")

    def price(value: float) -> str:
        return say.money(say.modelled(value))

    def ranged(label: str, low: str, high: str, written: Callable[[float], str]) -> Measure:
        def of(own: Figures) -> str:
            ends = _at_cost(own, low), _at_cost(own, high)
            return written(ends[0]) if written(ends[0]) == written(ends[1]) else span_in_words(*ends, written)

        return Measure(label, of)

    proxies = any(own.benchmark and own.benchmark.uses_proxies for own in say.review.both)
    costs = "proxy costs" if proxies else "cost"
    measures = simulated, at_cost, mark, _ = (
        ranged("Simulated price, weighted by demand", "price", "price", price),
        ranged(f"The same with offers at {costs}", "cost_price_low", "cost_price_high", price),
        ranged(
            "Mark-up" + ", on proxies" * proxies,
            "markup_low",
            "markup_high",
            partial(percent, decimals=0) if proxies and not say.anonymous else say.modelled_share,
        ),
        ranged("Output gap, mean" + ", on proxies" * proxies, "output_gap_low_mw", "output_gap_high_mw", mw),
    )
    answer = sentence(
        f"Weighted by demand, the simulated price was {simulated.of(now)}, against {at_cost.of(now)} at {costs}",
        f"a mark-up of {mark.of(now)}" * (not math.isnan(_at_cost(now, "markup_low"))),
    )
    answer += " Proxies are estimates by technology, not the units' own costs." * proxies
    if (missed := _at_cost(now, "stored_share") + _at_cost(now, "uncosted_share")) >= _MUCH:
        answer += f" This misses any mark-up in the {percent(missed, 0)} of supply whose cost is not known."
    if (tight := _at_cost(now, "tight_share")) >= _MUCH:
        answer += f" Scarcity could explain {percent(min(tight, 100), 0)} of the mark-up."
    hours = now.benchmark.hours
    hours = hours[(hours["location"] == SYSTEM) & ~hours["false_shortage"]].merge(now.hours[["time", "day"]])
    days = now.period.dates
    lines = {"price": ("As offered", "offered"), "cost_price_high": ("At cost", "competitive")}
    if proxies:
        lines |= {
            "cost_price_high": ("At high proxy costs", "competitive"),
            "cost_price_low": ("At low proxy costs", shade("competitive", 0.45)),
        }
    means = hours.groupby("day")[list(lines)].mean().reindex(days)
    series = [Series(*lines[name], list(map(say.modelled, means[name]))) for name in lines]
    labels, few = [f"{day.day} {day:%b}" for day in days], means["price"].count() <= 2
    plot = Plot("Mean simulated price by day", "bars" if few else "lines", "Day", say.per_mwh, labels, series)
    method = (
        "The mark-up is the share of the price that lies above the price at cost, with hours weighted by demand. The "
        "output gap is what cost less than the price and was offered above it."
    )
    notes = Text(" ".join([method, *now.benchmark.caveats()]), "quiet")
    return Section(title, answer, [Text(answer), Charts([plot]), say.compared(title, measures), notes])


def _congested(own: Figures) -> float:
    return 100 * own.constraints["time"].nunique() / own.cleared_hours if own.cleared_hours else math.nan


def congestion(say: Wording) -> Section:
    review, now, title = say.review, say.review.now, "Congestion"
    if not review.has_network:
        return Section(title, "Not known: the case has no network, and no links between zones.")
    if not now.cleared_hours:
        return Section(title, _UNCLEARED)
    if not review.on_network:
        return Section(title, "Not known: the market was cleared at one price, with no regard to its network.")
    if now.constraints.empty:
        return Section(title, "No limit of the network bound in the simulation.")

    def rent(rows: pd.DataFrame) -> str:
        return say.total(say.modelled(rows["congestion_rent"].sum()))

    each = now.constraints.groupby("facility")
    hours = each["time"].nunique().sort_values(ascending=False, kind="stable").head(RANKED)
    names = say.labels(hours.index, "Limit", lambda _: False)
    answer = (
        f"In the simulation, a limit of the network bound in {percent(_congested(now))} of hours. "
        f"{names[hours.index[0]]} bound most often, in {counted(hours.iloc[0], 'hour')}."
    )
    measures = [
        Measure("Hours in which a limit bound", lambda own: percent(_congested(own))),
        Measure(
            "Congestion rent",
            lambda own: rent(own.constraints) if own.cleared_hours else say.total(math.nan),
            lambda own: own.cleared_hours,
        ),
    ]
    rows = [(name, figure(hours[facility]), rent(each.get_group(facility))) for facility, name in names.items()]
    method = "Congestion rent is the flow at a limit, times what one more MW across it would have saved."
    limits = Table(("Limit", "Hours bound", "Congestion rent"), rows, (1, 2))
    return Section(title, answer, [Text(answer), say.compared(title, measures), limits, Text(method, "quiet")])
