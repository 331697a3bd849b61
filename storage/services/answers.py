"""The four questions about a price: why it was what it was, who set it, who could have, and what it cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analysis.causes.days import Days
from engine.analysis.locations import published_at
from engine.analysis.price_setters import at_published_price
from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market import spans
from engine.market.spans import Span
from engine.market.tables import REAL_TIME, SYSTEM
from engine.market.time_axis import HOUR, day_of, hour_of
from engine.progress import Progress, no_progress, subrange
from storage.services import price_formation
from storage.services.causes import FAR_OFF, Explained, of_run
from storage.services.cleared import Cleared

_NAMED = 3
_ASTRAY = 0.5
"""A model that misses the price by this share of it has another part of the stack at its margin."""
_DEAR = 0.5
"""A zone whose price is less than this share of the dearest zone's had no part in a high price."""


@dataclass(frozen=True)
class Answer:
    question: str
    text: str
    participant: str = ""
    resource: str = ""
    """Whom it names first."""


@dataclass(frozen=True)
class Answers:
    span: Span
    explained: Explained | None
    """None where there is nothing to compare with."""
    why: Answer
    who_set: Answer
    who_could: Answer
    cost: Answer

    @property
    def all(self) -> tuple[Answer, ...]:
        return self.why, self.who_set, self.who_could, self.cost


def answers(
    cleared: Cleared, span: Span, against: Span | None = None, location: str = "", progress: Progress = no_progress
) -> Answers:
    explained = None
    try:
        explained = of_run(cleared, span, against, location, subrange(progress, 0, 0.85))
        why = explained.sentence
    except Refusal as refusal:
        why = str(refusal)
    setters = price_formation.setters_at(cleared, span, location, subrange(progress, 0.85, 1))
    apart = _zones_apart(cleared, span) if location in ("", SYSTEM) else None
    if apart is not None and span[1] - span[0] >= HOUR:
        low, high = (f"{cleared.inputs.settings.money.amount(apart.iloc[at])} in {apart.index[at]}" for at in (-1, 0))
        why += f" By zone, the price ran from {low} to {high}."
    return Answers(
        span,
        explained,
        Answer("Why", why),
        who_set(cleared, setters),
        _who_could(cleared, span, location, apart),
        _cost(cleared, span, setters, explained, location),
    )


def _zones_apart(cleared: Cleared, span: Span) -> "pd.Series[float] | None":
    """Each zone's mean price over the span's hours, the dearest first, if the dearest is far above another."""
    if not cleared.inputs.network.zonal:
        return None
    rows = cleared.table("zone_hours", hour_of(span[0], cleared.timezone), span[1])
    rows = rows[rows["demand_mw"].fillna(0) != 0]
    column = "published_price" if rows["published_price"].notna().any() else "price"
    prices = rows.groupby("zone")[column].mean().dropna().sort_values(ascending=False, kind="stable")
    return prices if len(prices) and prices.iloc[0] > 0 and prices.iloc[-1] < _DEAR * prices.iloc[0] else None


def who_set(cleared: Cleared, rows: pd.DataFrame) -> Answer:
    question, money = "Who set it", cleared.inputs.settings.money.amount
    if rows.empty:
        return Answer(question, "It is not known, because the market was not cleared for that time.")
    rows = rows.assign(name=price_formation.named(rows, "resource"), share=rows["share"] / rows["share"].sum())
    each = rows.groupby(["name", "resource", "participant", "fuel"], as_index=False)[["share"]].sum()
    each = each.sort_values("share", ascending=False, kind="stable")

    def said(name: str, resource: str, participant: str, fuel: str, share: float) -> str:
        about = ", ".join(filter(None, (participant * (participant != resource), fuel)))
        who = f"{name} ({about})" if about else name if resource else f"the {name[1:-1]}".replace("the no", "no")
        return who + (f" for {100 * share:.0f}%" if len(each) > 1 else "")

    parts = [said(*row) for row in each.to_numpy()[:_NAMED]]
    parts += [f"{counted(len(each) - _NAMED, 'other')} for the rest"] * (len(each) > _NAMED)
    text, priced = f"In the model, {listed(parts)}.", rows.dropna(subset="published_price")
    if len(priced):
        model, published = (np.average(priced[name], weights=priced["share"]) for name in ("price", "published_price"))
        error = abs(model - published) / max(abs(model), abs(published), 1)
        if error > _ASTRAY:
            prices = f"{money(model)}, and the published one {money(published)}"
            return _by_published_price(
                cleared, rows, Answer(question, f"It is not known, because the model's price is {prices}.")
            )
        if error > FAR_OFF:
            text += f" Its price is {money(model)}, not {money(published)}, so the real setter may be another."
    return Answer(question, text, *each.iloc[0][["participant", "resource"]])


def _by_published_price(cleared: Cleared, setters: pd.DataFrame, unknown: Answer) -> Answer:
    """For up to a day, with the offers that have just the published price."""
    times = setters["time"].unique()
    first, last = spans.days_of((times.min(), times.max() + 1), cleared.timezone)
    if first < last:
        return unknown
    clearing = Days(cleared.inputs, cleared.request).clearing(first)
    zone, rows = at_published_price(clearing, times, setters["location"].iloc[0])
    if rows.empty:
        return unknown
    each = rows.groupby(["resource", "participant"], as_index=False).size()
    each = each.sort_values("size", ascending=False, kind="stable")
    names = [
        name + f" ({owner})" * (owner != name) + f" in {count:,}" * (len(times) > 1)
        for name, owner, count in each.to_numpy()
    ]
    where = f"Of {len(times):,} intervals, the" if len(times) > 1 else "The"
    where += " published price" + f" in {zone}" * (zone != SYSTEM)
    text = f"{unknown.text} {where} is that of an offer of {listed(names, _NAMED + 1)}."
    return Answer(unknown.question, text, *each.iloc[0][["participant", "resource"]])


def _suppliers(cleared: Cleared, span: Span, places: list[str]) -> pd.DataFrame:
    """By hour. For some zones, those that matter only in other zones are left out."""
    hours = hour_of(span[0], cleared.timezone), span[1]
    rows, network = cleared.table("structure_by_participant", *hours).dropna(subset="rsi"), cleared.inputs.network
    if not (network.zonal and network.buses.isin(places).any()):
        return rows
    spare = rows["time"].map(cleared.table("structure", *hours).set_index("time")["margin_mw"])
    resources = cleared.inputs.resources_on(day_of(span[0], cleared.timezone))
    local = rows["participant"].isin(resources.portfolio[np.isin(resources.text("zone"), places)])
    reaches_here = rows["zones"].map(lambda zones: not zones or bool({*places} & {*zones.split("; ")})).astype(bool)
    return rows[local | reaches_here | (rows["offered_mw"] > spare)]


def _who_could(cleared: Cleared, span: Span, location: str, apart: "pd.Series[float] | None") -> Answer:
    """For a whole market whose zones' prices are far `apart`, it is asked of the dear zones."""
    dear = [] if apart is None else [str(zone) for zone in apart.index[apart >= _DEAR * apart.iloc[0]]]
    question, rows = "Who could have", _suppliers(cleared, span, dear or [location])
    if rows.empty:
        return Answer(question, "It is not known, for lack of offers or demand.")
    hours = rows["time"].nunique()
    each = rows.groupby("participant").agg(hours=("pivotal", "sum"), rsi=("rsi", "min"))
    each = each.sort_values(["hours", "rsi"], ascending=[False, True], kind="stable")
    pivotal, first = each[each["hours"] > 0], str(each.index[0])
    if pivotal.empty:
        share = f"{100 * each['rsi'].iloc[0]:.0f}%"
        text = f"No supplier was pivotal. Without {first}, the nearest to it, the rest offered {share} of the need."
    else:
        zones = rows.sort_values("rsi").groupby("participant")["zones"].first()

        def said(name: str, count: float) -> str:
            where = f"in {listed(zones[name].split('; '))}" if zones[name] else ""
            about = ", ".join(filter(None, (where, f"{count:,.0f} of {hours:,} hours" * (hours > 1))))
            return f"{name} ({about})" if about else name

        names = [said(str(name), count) for name, count in pivotal["hours"].items()]
        some = listed(names, _NAMED + 1)
        text = f"Demand could not have been met without {'any one of ' * (len(names) > 1)}{some}."
    if dear:
        text = f"For {listed(dear)}, where the price was highest: {text[0].lower()}{text[1:]}"
    if cleared.inputs.interval_minutes(cleared.request.stage or REAL_TIME) < 60:
        text += " That goes by whole hours, and others may have been pivotal for some minutes."
    resources = cleared.inputs.table("resources")
    if len(resources) > 1 and (resources["participant"] == resources["resource"]).all():
        text += " The case names no owners, so each unit counts alone and larger firms are missed."
    if not cleared.inputs.source.stages("availability"):
        text += " The case states no availability, so supply may be overstated."
    return Answer(question, text, first)


def _cost(cleared: Cleared, span: Span, setters: pd.DataFrame, explained: Explained | None, location: str) -> Answer:
    """Load times price, interval by interval."""
    question, money = "What did it cost", cleared.inputs.settings.money
    if setters.empty:
        return Answer(question, "It is not known, for lack of offers or demand.")
    if location not in ("", SYSTEM, *setters["location"].unique()):
        return Answer(question, f"It is not known, because the model has no load of its own at {location}.")
    simulated = (setters["price"] * setters["share"] / 100).groupby(setters["time"]).sum()
    energy, paid, sorts = 0.0, 0.0, set[str]()
    for days in cleared.inputs.windows(*spans.days_of((simulated.index[0], simulated.index[-1] + 1), cleared.timezone)):
        market = Days(cleared.inputs, cleared.request).clearing(*days).market
        buses, times = market.inputs.network.buses, market.clock.interval_times(market.intervals).ravel()
        whole = location not in buses or location == SYSTEM
        load = market.demand if whole else market.conditions.load[..., buses.get_loc(location)]
        model = simulated.reindex(times).to_numpy()
        mwh, published = load.ravel() / market.per_hour, published_at(market, location).ravel()
        inside = ~np.isnan(model)
        energy += mwh[inside].sum()
        sorts |= set(np.where(np.isnan(published[inside]), "simulated", "published"))
        paid += float(mwh[inside] @ np.where(np.isnan(published), model, published)[inside])
    text = f"{energy:,.0f} MWh of demand cost {money.total(paid)} at {min(sorts)} prices"
    text += " (simulated where there is none)" * (len(sorts) > 1)
    if explained and explained.published == ("published" in sorts):
        more = paid - energy * explained.against_price
        gap = f"{money.total(abs(more))} {'more' if more >= 0 else 'less'} than" if round(more) else "the same as"
        text += f", {gap} at {money.amount(explained.against_price)}"
    covered = len(simulated) * HOUR / market.per_hour
    part = f" That is for the {counted(covered / HOUR, 'hour')} that were cleared." * (covered < span[1] - span[0])
    return Answer(question, f"{text}, before any contracts.{part}")
