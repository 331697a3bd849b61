"""The parts that a pack and the reports share: an episode's evidence, and the rules."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from engine.formatting import number
from engine.parameters import Rulebook
from storage.exports.document import Block, Charts, Table, Text
from storage.exports.evidence.exhibits import POSITIONS, WATER, Episode, Exhibit
from storage.exports.figures import Figure, Range, Wording
from storage.exports.formulas import Workings, charts
from storage.text.labels import words

_WEIGHTED = (
    "For a day, prices are means weighted by demand. The impact is a weighted sum over its hours, and so is the "
    "error, over the hours whose price the reallocation moves."
)
_SYSTEM_ERROR = "Where we hold no published price for the bus, the replication error is that of the system's price."
_FIGURES = {
    "published_price": "Published price",
    "price": "Simulated, as offered",
    "replication_error": "Replication error",
    "competitive_price": "Simulated, competitive",
    "impact": "Price impact",
    "profit_gain": "Estimated gain",
}
_OF_A_COUNTERFACTUAL = ("competitive_price", "impact", "profit_gain")
_A_CENT = 0.01
_METHODS = {"given": "As on file", "accepted_offer": "Accepted offers", "lmp": "Past prices"}


def evidence(episode: Episode, workings: Workings, rulebook: Rulebook) -> Iterator[Block]:
    exhibits, wording = episode.exhibits, workings.wording
    days = len({exhibit.day for exhibit in exhibits})

    def when(exhibit: Exhibit) -> str:
        if exhibit.hours > 1:
            return str(exhibit.day)
        return f"{exhibit.day} {wording.clock(exhibit.time)}" if days > 1 else wording.clock(exhibit.time)

    first = "Day" if exhibits[0].hours > 1 else "Hour"
    on_conduct_alone = all(each.lacks(name) for each in exhibits for name in _OF_A_COUNTERFACTUAL)
    columns = [name for name in _FIGURES if not (on_conduct_alone and name in _OF_A_COUNTERFACTUAL)]
    yield Table(
        (first, *map(_FIGURES.__getitem__, columns)),
        [(when(each), *(wording.money(each.figures[name]) for name in columns)) for each in exhibits],
        range(1, 1 + len(columns)),
    )
    if any(each.lacks("published_price") and not each.lacks("replication_error") for each in exhibits):
        yield Text(_SYSTEM_ERROR, "quiet")
    if exhibits[0].kind == WATER:
        yield Text(_WEIGHTED, "quiet")
    for caveats in dict.fromkeys(each.caveats for each in exhibits if each.caveats):
        hours = [when(each) for each in exhibits if each.caveats == caveats]
        yield Text(caveats if len(hours) == len(exhibits) else f"{', '.join(hours)}: {caveats}", "notice")
    if plots := [plot for plot in charts.of_episode(workings, exhibits) if plot.series]:
        yield Charts(plots)
    if (units := len(charts.priced_units(workings, exhibits[0]))) > charts.MAX_UNITS:
        yield Text(f"The charts show the {charts.MAX_UNITS} largest of {units} offers. The tables have all.", "quiet")

    for test, clause in rulebook.tests.items():
        tested = [(each, rows) for each in exhibits if len(rows := each.tests[each.tests["test"] == test])]
        if not tested:
            continue
        numbered = clause.clause.startswith("§")
        yield Text(f"{clause.title} ({clause.clause})" if numbered else clause.title, "subheading")
        cited = "" if numbered else f"Clause: {clause.clause}. "
        yield Text(f"{cited}Triggers when: {clause.formula}", "quiet")
        lines = [(when(each), *row) for each, own in tested for row in _tests(own, clause.unit, wording)]
        headings = (first, "Resource", "MW", *_headings(test, clause.unit), "Outcome")
        used = [place for place in range(len(headings)) if any(row[place] for row in lines)]
        figures = [at for at, place in enumerate(used) if place in (2, 3, 4)]
        yield Table([headings[place] for place in used], [[row[place] for place in used] for row in lines], figures)
        exhibit, own = tested[0]
        for told in own.to_dict("records"):
            if ". " in told["reason"] and not _is_band(told):
                about = ", ".join(filter(None, [when(exhibit) * (len(tested) > 1), told["resource"]]))
                yield Text(f"{about}: {told['reason']}" if about else told["reason"], "quiet")
    yield from _levels(exhibits[0], wording)
    yield from _gains(exhibits, wording)


def _is_band(test: dict[Any, Any]) -> bool:
    name: str = test["test"]
    return name.startswith("conduct.") and name != "conduct.physical" and not math.isnan(test["to_mw"])


def _headings(test: str, unit: str) -> tuple[str, str]:
    own = {
        "conduct.physical": ("Not offered or out", "Limit"),
        "conduct.water": ("Ratio", "Limit"),
        "impact.water": ("Impact", "Threshold"),
    }
    priced = {"conduct": "Offer", "impact": "Price as offered"} if unit == "$/MWh" else {}
    family = {"profit": "Gain", **priced}
    return own.get(test, (family.get(test.partition(".")[0], "Value"), "Threshold"))


def _tests(rows: pd.DataFrame, unit: str, wording: Wording) -> Iterator[tuple[str, ...]]:
    """A unit's bands go on one line, from the lowest figure to the highest."""

    verdicts = rows["reason"].map(lambda reason: reason.partition(". ")[0])
    for _, own in rows.groupby([rows["resource"], verdicts], sort=False):
        resource, lowest, highest = own["resource"].iloc[0], own["from_mw"].min(), own["to_mw"].max()
        mw = "" if math.isnan(lowest + highest) else f"{number(lowest)}–{number(highest)}"
        whole = "Portfolio" if own["test"].iloc[0].startswith("conduct") else ""
        value, threshold = (_spread(own[column], unit, wording) for column in ("value", "threshold"))
        yield resource or whole, mw, value, threshold, words(own["outcome"].iloc[0])


def _spread(figures: Iterable[Figure], unit: str, wording: Wording) -> str:
    distinct = list(dict.fromkeys(figures))
    numbers = sorted(each for each in distinct if isinstance(each, float) and not math.isnan(each))
    ends = [numbers[0], numbers[-1]] if numbers else distinct[:1]
    return "\xa0–\xa0".join(dict.fromkeys(wording.measure(each, unit) for each in ends))


def _levels(exhibit: Exhibit, wording: Wording) -> Iterator[Block]:
    named = {"level": "Reference", "marginal_cost": "MC", "average_incremental_cost": "AIC", "maxaic": "MAXAIC"}
    bands = exhibit.bands[exhibit.bands["level"].notna()]
    if known := [column for column in named if bands[column].notna().any()]:
        yield Text(f"Reference levels and costs at {wording.clock(exhibit.time)}", "subheading")
        rows = [
            (
                str(resource),
                _METHODS.get(str(method), words(str(method))),
                *(_spread(own[column], "$", wording) for column in known),
            )
            for (resource, method), own in bands.groupby(["resource", "method"], sort=False)
        ]
        yield Table(("Resource", "Reference from", *map(named.__getitem__, known)), rows, range(2, 2 + len(known)))


def _gains(exhibits: list[Exhibit], wording: Wording) -> Iterator[Block]:
    if not all(len(each.gains) for each in exhibits):
        return
    rows = pd.concat([each.gains for each in exhibits]).groupby("resource", sort=False).sum(skipna=False)
    money = ["revenue_gain", "cost_increase", "profit_gain"]
    rows.loc[rows.index == POSITIONS, "cost_increase"] = 0.0
    lines = [
        (
            "Positions" if name == POSITIONS else str(name),
            number(row["mw"]),
            number(row["competitive_mw"]),
            *map(wording.money, row[money]),
        )
        for name, row in rows.iterrows()
    ]
    total = rows[money].sum(skipna=False)
    lines.append(("Portfolio", "", "", *map(wording.money, total)))
    counted = sum(gain for each in exhibits if isinstance(gain := each.figures["profit_gain"], float))
    veiled = any(isinstance(each.figures["profit_gain"], Range) for each in exhibits)
    if not veiled and not math.isnan(counted) and not abs(counted - total["profit_gain"]) <= _A_CENT * len(exhibits):
        least = ", at least" * math.isnan(total["profit_gain"])
        lines.append((f"Counted in this episode{least}", "", "", "", "", wording.money(counted)))
    yield Text("The estimated gain by resource, over the episode", "subheading")
    middle = " These figures take the middle of each price's range, and so are not exact." * veiled
    yield Text(f"Each amount is as offered, less the counterfactual, after contracts.{middle}", "quiet")
    yield Table(("Resource", "MWh as offered", "MWh, competitive", "Revenue", "Cost", "Gain"), lines, range(1, 6))


def parameters(rulebook: Rulebook, keys: Iterable[str]) -> Table:
    chosen = [(key, rulebook.parameters[key]) for key in keys]
    return Table(
        ("Parameter", "Value", "Basis", "Meaning", "Clause"),
        [
            (key, f"{each.text or 'none'} {each.unit}".strip(), words(each.basis), each.meaning, each.clause)
            for key, each in chosen
        ],
    )


def rules(rulebook: Rulebook) -> Iterator[Block]:
    yield Text("The rules", "heading")
    yield Text(f"{rulebook.title}. Source: {rulebook.source}.")
    yield Table(
        ("Test", "Clause", "Triggers when"),
        [(each.title, each.clause, each.formula) for each in rulebook.tests.values()],
    )
    yield Text("Parameters", "subheading")
    yield Text(
        "The source states no value for one that is assumed. One that is changed was set by the analyst.", "quiet"
    )
    yield parameters(rulebook, rulebook.parameters)
