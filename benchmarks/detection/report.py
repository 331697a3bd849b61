"""The study's scores as the tables of docs/detection.md."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from benchmarks.detection import intervals
from benchmarks.detection.honest import CIRCUMSTANCES
from benchmarks.detection.planting import FEES, KINDS, LOCAL, MARK_UPS, RAISED
from benchmarks.detection.scoring import CAUGHT, CONDUCT, IMPACT, NOTHING, UNRELIABLE
from benchmarks.detection.trials import COMMITTED, HONEST, NYISO, PLANTED, SUDDEN, WALKED_UP
from engine.arrays import Floats

_COSTS = {
    "Nothing, or less": 0.0,
    "Up to $10,000": 1e4,
    "Up to $100,000": 1e5,
    "Up to $1 million": 1e6,
    "Over $1 million": np.inf,
}
_STOPS = {
    NOTHING: "No conduct test triggers",
    CONDUCT: "Conduct, but no impact",
    IMPACT: "Impact, but no finding",
    UNRELIABLE: "A finding that is not reliable",
    CAUGHT: "Caught",
}
_NOT_TRIED = "–"


class Scores:
    """One rulebook's rows. A filter names columns, each with the value or the list of values to keep."""

    def __init__(self, tables: dict[str, pd.DataFrame], rulebook: str) -> None:
        self._tables, self._rulebook = tables, rulebook
        self.seeds = self.rows("trials")["seed"].unique()

    def rows(self, table: str, **only: object) -> pd.DataFrame:
        only = {"rulebook": self._rulebook} | only
        rows = self._tables.get(table, pd.DataFrame())
        if rows.empty:
            return pd.DataFrame(columns=["seed", *only])
        return rows[np.logical_and.reduce([rows[name].isin(np.atleast_1d(kept)) for name, kept in only.items()])]

    def caught(self, market: str = PLANTED, **only: object) -> str:
        rows = self.rows("exercises", market=market, **only)
        if rows.empty:
            return _NOT_TRIED
        hits = rows["step"] == CAUGHT
        share = intervals.proportion(self._by_seed(rows, hits), self._by_seed(rows, 1))
        return f"{hits.sum():,}/{len(rows):,}, {_percent(share)}"

    def overcharge_caught(self, market: str = PLANTED, **only: object) -> str:
        """An exercise that happened to lower the bill counts as nothing, and offsets no other."""
        rows = self.rows("exercises", market=market, **only)
        if rows.empty or not (cost := rows["overcharge"].clip(lower=0)).any():
            return _NOT_TRIED
        caught, whole = cost * (rows["step"] == CAUGHT), f"of {_money(cost.sum())}"
        if not caught.any():
            return f"none {whole}"
        return f"{_percent(intervals.ratio(self._by_seed(rows, caught), self._by_seed(rows, cost)))} {whole}"

    def false_rate(self, market: str = HONEST, **only: object) -> str:
        """Reliable false findings for each 1,000 honest unit-hours, and then how many they are."""
        false = self.rows("false", market=market, reliable=True, **only)
        exposed = self.rows("exposure", market=market, **only)
        if exposed.empty or not exposed["unit_hours"].any():
            return _NOT_TRIED
        rate = intervals.proportion(self._by_seed(false, 1), self._by_seed(exposed, exposed["unit_hours"]))
        value, low, high = (_two_figures(1000 * each) for each in rate)
        return f"{value} ({low}–{high}), {len(false):,}"

    def total(self, table: str, column: str, **only: object) -> float:
        rows = self.rows(table, **only)
        return rows[column].sum() if len(rows) else 0

    def _by_seed(self, rows: pd.DataFrame, values: pd.Series | int) -> Floats:
        sums = rows.assign(value=values).groupby("seed")["value"].sum()
        return sums.reindex(self.seeds, fill_value=0).to_numpy(dtype=float)


Row = tuple[str, Callable[[Scores], object]]


def markdown(tables: dict[str, pd.DataFrame]) -> str:
    exercises = tables["exercises"]
    cost = pd.cut(exercises["overcharge"], [-np.inf, *_COSTS.values()], labels=list(_COSTS))
    tables = tables | {"exercises": exercises.assign(cost=cost)}
    each = {name: Scores(tables, name) for name in tables["trials"]["rulebook"].unique()}
    parts = {
        "Over all": _table(each, _over_all()),
        "Like for like": _like_for_like(tables, each),
        "Caught, by overcharge": _table(each, [(name, _asking(Scores.caught, cost=name)) for name in _COSTS]),
        "Caught, by kind and size": _table(each, _by_size()),
        "Overcharge caught": _table(each, [(kind, _asking(Scores.overcharge_caught, kind=kind)) for kind in KINDS]),
        "Where exercises stop": _table(each, _stops()),
        "False findings": _table(each, _false()),
        "A reference price walked up": _table(each, _walks()),
    }
    if NYISO in each:
        parts["With commitment"] = _table({NYISO: each[NYISO]}, _committed())
    minutes = tables["trials"]["cpu_seconds"].sum() / 60
    return "".join(f"### {title}\n\n{part}\n\n" for title, part in parts.items()) + f"CPU time: {minutes:.0f} minutes"


def _over_all() -> Iterable[Row]:
    def costliest(it: Scores) -> str:
        cost = it.rows("exercises", market=PLANTED)["overcharge"].clip(lower=0)
        return f"{cost.nlargest(len(cost) // 20).sum() / cost.sum():.0%}"

    yield "Seeds", lambda it: len(it.seeds)
    yield "Exercises caught", Scores.caught
    yield "Overcharge caught", Scores.overcharge_caught
    yield "Overcharge that is in the costliest twentieth", costliest
    yield "Honest unit-hours", lambda it: f"{it.total('exposure', 'unit_hours', market=HONEST):,}"
    yield "False findings per 1,000, and count", Scores.false_rate


def _like_for_like(tables: dict[str, pd.DataFrame], each: dict[str, Scores]) -> str:
    seeds = list(set.intersection(*(set(it.seeds) for it in each.values())))
    shared = {name: rows[rows["seed"].isin(seeds)] for name, rows in tables.items() if len(rows)}
    kinds = [kind for kind in KINDS if kind not in FEES]
    rows = [
        ("Exercises caught", _asking(Scores.caught, kind=kinds)),
        ("Overcharge caught", _asking(Scores.overcharge_caught, kind=kinds)),
        ("False findings per 1,000, and count", Scores.false_rate),
    ]
    return _table({name: Scores(shared, name) for name in each}, rows)


def _by_size() -> Iterable[Row]:
    for name, kind in KINDS.items():
        yield from ((f"{name}, {size}", _asking(Scores.caught, kind=name, size=size)) for size in kind.sizes)


def _stops() -> Iterable[Row]:
    def flagged_anyway(it: Scores) -> int:
        planted, twin = (it.rows("exercises", market=market, step=CAUGHT) for market in (PLANTED, HONEST))
        return len(planted.merge(twin, on=["seed", "day"]))

    def hours_named(it: Scores) -> str:
        only = {"market": PLANTED, "step": CAUGHT, "kind": [name for name, kind in KINDS.items() if not kind.all_day]}
        return f"{it.total('exercises', 'hours_named', **only):,}/{it.total('exercises', 'hours', **only):,}"

    for step, words in _STOPS.items():
        yield words, lambda it, step=step: f"{len(it.rows('exercises', market=PLANTED, step=step)):,}"
    yield "Of those caught: flagged in the honest twin too", flagged_anyway
    yield "Of their hours: named in a finding", hours_named


def _false() -> Iterable[Row]:
    def kinds(it: Scores) -> str:
        counts = it.rows("false", market=HONEST, reliable=True).get("kind", pd.Series()).value_counts()
        return ", ".join(f"`{kind}` {count:,}" for kind, count in counts.items()) or _NOT_TRIED

    yield from ((name, _asking(Scores.false_rate, circumstance=name)) for name in CIRCUMSTANCES)
    yield "Kinds of finding", kinds
    yield "Not reliable, and not counted", lambda it: len(it.rows("false", market=HONEST, reliable=False))
    yield "Bystanders in the planted market", _asking(Scores.false_rate, market=PLANTED)


def _walks() -> Iterable[Row]:
    def share(part: str, whole: str, market: str) -> Callable[[Scores], str]:
        return lambda it: f"{it.total('walks', part, market=market):,}/{it.total('walks', whole, market=market):,}"

    def mean(part: str, whole: str) -> Callable[[Scores], str]:
        return lambda it: (
            f"${it.total('walks', part, market=WALKED_UP) / it.total('walks', whole, market=WALKED_UP):,.0f}"
        )

    for kind in RAISED, *LOCAL:
        yield from ((f"{kind}, {it}", _asking(Scores.caught, market=it, kind=kind)) for it in (SUDDEN, WALKED_UP))
    yield from (
        (f"Overcharge caught, {it}", _asking(Scores.overcharge_caught, market=it)) for it in (SUDDEN, WALKED_UP)
    )
    yield "The walk: mean lift of the offer", mean("lift", "hours_run")
    yield "The walk: overcharge a day", mean("overcharge", "days")
    for market, words in (WALKED_UP, "The walk"), (SUDDEN, "With no walk"):
        yield f"{words}: hours named, of hours run", share("hours_named", "hours_run", market)
        yield f"{words}: units in `reference_drift`", share("warned", "units", market)


def _committed() -> Iterable[Row]:
    yield from ((f"Either fee, {size}", _asking(Scores.caught, market=COMMITTED, size=size)) for size in MARK_UPS)
    yield "Overcharge caught", _asking(Scores.overcharge_caught, market=COMMITTED)
    yield "False findings per 1,000, and count", _asking(Scores.false_rate, market=COMMITTED)


def _asking(figure: Callable[..., str], **only: object) -> Callable[[Scores], str]:
    return lambda scores: figure(scores, **only)


def _table(each: dict[str, Scores], rows: Iterable[Row]) -> str:
    lines = [["", *(f"`{name}`" for name in each)], ["---"] * (len(each) + 1)]
    lines += [[label[0].upper() + label[1:], *(str(cell(it)) for it in each.values())] for label, cell in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _percent(share: intervals.Estimate) -> str:
    places = 1 if 0 < share.value < 0.01 or share.high < 0.1 else 0
    value, low, high = (f"{100 * each:.{places}f}".removesuffix(".0") for each in share)
    return f"{value}% ({low}–{high})"


def _money(dollars: float) -> str:
    return f"${dollars / 1e6:,.1f}M" if dollars >= 1e6 else f"${dollars:,.0f}"


def _two_figures(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
