"""The parts that a pack and the reports share: an episode's evidence, and the rules."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from engine.formatting import number
from engine.parameters import CAPACITY, CONDUCT, IMPACT, PRICE, PROFIT, WATER, Parameter, Rulebook, TestSpec
from storage.exports.document import Block, Charts, Table, Text
from storage.exports.evidence.exhibits import POSITIONS, Episode, Exhibit
from storage.exports.figures import Figure, Range, Wording
from storage.exports.formulas import Workings, charts
from storage.text.labels import spans_within_hour, words

_WEIGHTED = (
    "For a {}, prices are means weighted by demand. The impact is a weighted sum over its hours, and so is the "
    "error, over the hours whose price the reallocation moves."
)
_SYSTEM_ERROR = (
    "Where we hold no published price for the bus or zone, the replication error is that of the system's price."
)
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
_METHODS = {
    "given": "As on file",
    "accepted_offer": "Accepted offers",
    "lmp": "Past prices",
    "proxy": "Proxy cost",
    "opportunity": "Opportunity cost",
}


def evidence(episode: Episode, workings: Workings, rulebook: Rulebook) -> Iterator[Block]:
    exhibits, wording = episode.exhibits, workings.wording
    days = len({exhibit.day for exhibit in exhibits})

    def when(exhibit: Exhibit, tests: pd.DataFrame | None = None) -> str:
        """Tests of periods within the hour are given the times that they cover."""
        if exhibit.hours > 1:
            return str(exhibit.day)
        spans = "" if tests is None else spans_within_hour(tests, wording.settings.timezone)
        return f"{exhibit.day} " * (days > 1) + (spans or wording.clock(exhibit.time))

    first = rulebook.horizon.name.capitalize() if exhibits[0].hours > 1 else "Hour"
    on_conduct_alone = all(each.lacks(name) for each in exhibits for name in _OF_A_COUNTERFACTUAL)
    columns = [name for name in _FIGURES if not (on_conduct_alone and name in _OF_A_COUNTERFACTUAL)]
    yield Table(
        (first, *map(_FIGURES.__getitem__, columns)),
        [(when(each), *(wording.money(each.figures[name]) for name in columns)) for each in exhibits],
        range(1, 1 + len(columns)),
    )
    if not math.isnan(exhibits[0].missing_supply_mw):
        added = "; ".join(f"{when(each)}, {round(each.missing_supply_mw):,}\xa0MW" for each in exhibits)
        yield Text(f"Missing supply, which calibration adds to both simulations: {added}.", "quiet")
    if any(each.lacks("published_price") and not each.lacks("replication_error") for each in exhibits):
        yield Text(_SYSTEM_ERROR, "quiet")
    if exhibits[0].hours > 1:
        yield Text(_WEIGHTED.format(rulebook.horizon.name), "quiet")
    for caveats in dict.fromkeys(each.caveats for each in exhibits if each.caveats):
        hours = [when(each) for each in exhibits if each.caveats == caveats]
        yield Text(caveats if len(hours) == len(exhibits) else f"{', '.join(hours)}: {caveats}", "notice")
    if plots := [plot for plot in charts.of_episode(workings, exhibits) if plot.series]:
        yield Charts(plots)
    if (units := len(charts.priced_units(workings, exhibits[0]))) > charts.MAX_UNITS:
        yield Text(f"The charts show the {charts.MAX_UNITS} largest of {units} offers. The tables have all.", "quiet")

    for test, spec in rulebook.tests.items():
        tested = [(each, rows) for each in exhibits if len(rows := each.tests[each.tests["test"] == test])]
        if not tested:
            continue
        numbered = spec.clause.startswith("§")
        yield Text(f"{spec.title} ({spec.clause})" if numbered else spec.title, "subheading")
        cited = "" if numbered else f"Clause: {spec.clause}. "
        yield Text(f"{cited}Triggers when: {spec.formula}", "quiet")
        alike = [(each, own) for each, rows in tested for own in _alike(rows)]
        lines = [(when(each, own), *_line(own, spec, wording)) for each, own in alike]
        headings = (first, "Resource", "MW", *_headings(spec), "Outcome")
        used = [index for index in range(len(headings)) if any(row[index] for row in lines)]
        figures = [at for at, index in enumerate(used) if index in (2, 3, 4)]
        yield Table([headings[index] for index in used], [[row[index] for index in used] for row in lines], figures)
        for exhibit, own in alike:
            told, in_bands = (
                own.iloc[0],
                spec.step == CONDUCT and spec.subject != CAPACITY and own["to_mw"].notna().any(),
            )
            if exhibit is tested[0][0] and told["detailed"] and not in_bands:
                time = when(exhibit, own.head(1)) * bool(len(tested) > 1 or told["minutes"] < 60)
                about = ", ".join(filter(None, [time, told["resource"]]))
                yield Text(f"{about}: {told['reason']}" if about else told["reason"], "quiet")
    yield from _levels(exhibits[0], wording)
    yield from _gains(exhibits, wording)


def _alike(tests: pd.DataFrame) -> list[pd.DataFrame]:
    """A unit's bands and periods that came out for one reason. A run by version 0.2.0 has only the reason's words."""
    reasons = tests["code"].where(tests["code"] != "", tests["reason"].mask(tests["to_mw"].notna(), tests["outcome"]))
    return [own for _, own in tests.groupby([tests["resource"], reasons], sort=False)]


def _headings(spec: TestSpec) -> tuple[str, str]:
    if spec.step == CONDUCT and spec.subject in (CAPACITY, WATER):
        return "Ratio" if spec.subject == WATER else "Not offered or out", "Limit"
    offer = "Price" if spec.shows.value == PRICE else "Offer"
    priced = {CONDUCT: offer, IMPACT: "Impact" if spec.period == "day" else "Price as offered"}
    return {PROFIT: "Gain", **(priced if spec.unit == "$/MWh" else {})}.get(spec.step, "Value"), "Threshold"


def _line(tests: pd.DataFrame, spec: TestSpec, wording: Wording) -> tuple[str, ...]:
    """Several rows on one line, each figure from the lowest to the highest."""
    lowest, highest = tests["from_mw"].min(), tests["to_mw"].max()
    mw = "" if math.isnan(lowest + highest) else f"{number(lowest)}–{number(highest)}"
    value, threshold = (_spread(tests[column], spec.unit, wording) for column in ("value", "threshold"))
    resource = tests["resource"].iloc[0] or "Portfolio" * (spec.step == CONDUCT)
    return resource, mw, value, threshold, words(tests["outcome"].iloc[0])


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
    has_ranges = any(isinstance(each.figures["profit_gain"], Range) for each in exhibits)
    if (
        not has_ranges
        and not math.isnan(counted)
        and not abs(counted - total["profit_gain"]) <= _A_CENT * len(exhibits)
    ):
        least = ", at least" * math.isnan(total["profit_gain"])
        lines.append((f"Counted in this episode{least}", "", "", "", "", wording.money(counted)))
    yield Text("The estimated gain by resource, over the episode", "subheading")
    middle = " These figures take the middle of each price's range, and so are not exact." * has_ranges
    yield Text(f"Each amount is as offered, less the counterfactual, after contracts.{middle}", "quiet")
    yield Table(("Resource", "MWh as offered", "MWh, competitive", "Revenue", "Cost", "Gain"), lines, range(1, 6))


def parameters(rulebook: Rulebook, keys: Iterable[str], wording: Wording) -> Table:
    def value(key: str, each: Parameter) -> str:
        own = f"{each.text or 'none'} {rulebook.unit(key)}".strip()
        if not each.is_money or rulebook.rate == 1:
            return own
        return f"{own} = {number(rulebook.number(key))}\xa0{wording.settings.money.unit(each.unit)}"

    chosen = [(key, rulebook.parameters[key]) for key in keys]
    return Table(
        ("Parameter", "Value", "Basis", "Meaning", "Clause"),
        [(key, value(key, each), words(each.basis), each.meaning, each.clause) for key, each in chosen],
    )


def rules(rulebook: Rulebook, wording: Wording) -> Iterator[Block]:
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
    yield parameters(rulebook, rulebook.parameters, wording)
