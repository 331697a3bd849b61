"""What a case lacks for its findings to be made or relied on, and what to do about it."""

from collections.abc import Iterator

import pandas as pd

from engine.formatting import counted
from engine.market.inputs import Inputs
from engine.market.resources import Resources
from engine.market.time_axis import DAY
from engine.results.tables import RESULTS, Result
from engine.screens.base import Gap, Screening
from engine.tolerance import reaches

SPIKES = "what drove its spikes"


def gaps(inputs: Inputs, screening: Screening, result: Result) -> pd.DataFrame:
    resources = Resources.on(screening.last, inputs.table("resources"))
    generators = resources.rows[resources.generates & resources.active]
    held = inputs.source.curves("reference_levels", *_times(result))[0]["resource"], inputs.table("costs")["resource"]
    judged = resources.rows["resource"][resources.generates & resources.active & screening.needs_level(resources)]
    uncosted = judged[~judged.isin({*held[0], *held[1]})]
    found = [
        *_offers_and_demand(inputs, result),
        *(_history(inputs, screening) if len(uncosted) else ()),
        *_costs(len(uncosted), len(judged), len(generators)),
        *_availability(inputs),
        *_supply(result),
        *_spikes(result),
        *_owners(generators),
        *_prices(result),
        *screening.gaps(),
    ]
    return RESULTS["gaps"].frame(pd.DataFrame(found, columns=list(RESULTS["gaps"].columns)))


def _times(result: Result) -> tuple[float, float]:
    times = result["hours"]["time"]
    return (times.min(), times.max() + 1) if len(times) else (0, 0)


def _some(count: int, of: int, noun: str) -> str:
    return f"{'any' if count == of else f'{count:,}'} of its {counted(of, noun)}" if of > 1 else f"its one {noun}"


def _offers_and_demand(inputs: Inputs, result: Result) -> Iterator[Gap]:
    hours, uncleared = len(result["hours"]), int(result["hours"]["price"].isna().sum())
    if not uncleared:
        return
    lacking = [name for name in ("offers", "demand") if not inputs.source.stages(name)]
    what = " and ".join(lacking) or "offers or demand"
    detail = f"The market cannot be cleared again in {_some(uncleared, hours, 'hour')}."
    yield Gap(what, detail, f"Import the {what} of those hours.")


def _history(inputs: Inputs, screening: Screening) -> Iterator[Gap]:
    if screening.history is None or not screening.look_back:
        return
    rule, first = screening.history.rule, screening.first
    days = screening.history.days_before(first.toordinal())
    needed = min(rule.standard.history_days, rule.days)
    if days < needed:
        detail = (
            f"The case holds {counted(days, 'day')} before {first}. With no cost, a reliable finding needs {needed}, "
            f"and the rule asks for {rule.days}."
        )
        yield Gap(
            "history",
            detail,
            f"Import offers and schedules from {first - DAY * rule.days}, or screen from a later day.",
        )


def _costs(uncosted: int, judged: int, generators: int) -> Iterator[Gap]:
    if uncosted:
        which = _some(uncosted, judged, "generator") + " that these rules hold to one" * (judged < generators)
        detail = f"The case has no cost or reference level for {which}."
        yield Gap("costs", detail, "Import a costs table, with resource and marginal_cost, or reference_levels.")


def _availability(inputs: Inputs) -> Iterator[Gap]:
    if inputs.settings.availability_assumed:
        detail = "Each unit's offer or capacity stands in for it, so withheld MW or a pivotal supplier may be missed."
        remedy = "Import an availability table, and set availability_assumed to false in the market table."
        yield Gap("availability", detail, remedy)


def _supply(result: Result) -> Iterator[Gap]:
    hours = result["hours"]
    # Where the published price is as high, the shortage was real.
    if short := int((hours["short"] & ~reaches(hours["published_price"].to_numpy(), hours["price"].to_numpy())).sum()):
        detail = f"The offers fall short of demand in {_some(short, len(hours), 'hour')}, which clear at the cap."
        yield Gap("some supply", detail, "Import the missing offers, such as imports' and self-scheduled units'.")


def _spikes(result: Result) -> Iterator[Gap]:
    spikes = result["spikes"]
    if missed := spikes["time"][~spikes["reproduced"]].nunique():
        hours = _some(missed, spikes["time"].nunique(), "hour")
        detail = f"The model does not reproduce {hours} with a price spike, so nobody is blamed or cleared for it."
        remedy = "Import what the operator's dispatch knew then, such as limits, outages and each unit's output."
        yield Gap(SPIKES, detail, remedy)


def _owners(generators: pd.DataFrame) -> Iterator[Gap]:
    unowned = int(((generators["participant"] == generators["resource"]) & (generators["parent"] == "")).sum())
    if unowned:
        detail = f"The case names no owner for {_some(unowned, len(generators), 'generator')}, so each stands alone."
        yield Gap("owners", detail, "Import a list with the columns resource and participant.")


def _prices(result: Result) -> Iterator[Gap]:
    hours = result["hours"]
    if unpriced := int(hours["published_price"].isna().sum()):
        detail = f"The case has no published price for the market as a whole in {_some(unpriced, len(hours), 'hour')}."
        yield Gap("published prices", detail, "Import the prices of that stage, so that the simulation can be checked.")
