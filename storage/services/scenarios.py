"""Named scenarios. Each saving is an entry of the log: no input and no run is touched."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from engine.analysis.scenario import COST, Change, Scenario
from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.market.market import Market
from storage.db.case import Case
from storage.db.runs import Run

_ACTION = "scenario"


def saved(case: Case) -> dict[str, Scenario]:
    """The scenarios by name. One that was last saved with no changes counts as removed."""
    latest = {detail["name"]: Scenario.from_data(detail) for detail in case.logged(_ACTION)}
    return {name: scenario for name, scenario in latest.items() if scenario.changes}


def _named(case: Case, name: str) -> Scenario:
    held = saved(case)
    if name not in held:
        others = f", or choose from: {', '.join(held)}" if held else ""
        raise Refusal(f"{case.path} has no scenario {name!r}. Give a day and a change to make it{others}.")
    return held[name]


def save(case: Case, scenario: Scenario) -> None:
    if not scenario.name.strip():
        raise Refusal("The scenario has no name. Give it one.")
    if not scenario.changes:
        raise Refusal("The scenario changes nothing. Change an offer, a cost, an outage or demand first.")
    if saved(case).get(scenario.name) != scenario:
        case.log(_ACTION, scenario.as_data())


def remove(case: Case, name: str) -> None:
    case.log(_ACTION, replace(_named(case, name), changes=()).as_data())


def rows(case: Case) -> pd.DataFrame:
    """The `scenarios` table."""
    table = ANALYSIS_TABLES["scenarios"]
    return pd.concat([table.frame(), *(table.frame(each.rows()) for each in saved(case).values())], ignore_index=True)


def extended(
    case: Case,
    run: Run,
    name: str,
    day: date | None,
    participant: str | None,
    hours: str,
    typed: Mapping[str, Sequence[str]],
) -> Scenario:
    """A saved or new scenario with changes typed as UNIT=VALUE. By default it follows the first unit's owner."""
    scenario = Scenario(name, day, "") if day and name not in saved(case) else _named(case, name)
    scenario = replace(scenario, day=day or scenario.day, participant=participant or scenario.participant)
    market = Market.of(case.inputs(run.revision), scenario.day, scenario.day, run.stage)
    whole_day = len(market.clock.hourly)
    span = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", hours or f"1-{whole_day}")
    if not span:
        raise Refusal(f"{hours!r} are not hours. Write the first and last hour ending, as 15-18.")
    for changed, texts in typed.items():
        first, last = (1, whole_day) if changed == COST else (int(span[1]), int(span[2] or span[1]))
        for resource, _, value in (text.rpartition("=") for text in texts):
            change = Change(changed, resource, value, first, last)
            change.check(market)
            scenario = scenario.with_change(change)
    owners = dict(zip(market.resources.names, market.resources.portfolio, strict=True))
    followed = scenario.participant or next((owners[each.resource] for each in scenario.changes if each.resource), "")
    if not followed:
        raise Refusal("The scenario changes no unit, so it has no participant to follow. Name one.")
    return replace(scenario, participant=followed)
