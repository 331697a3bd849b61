"""The study's scores as the tables of docs/detection.md."""

from collections.abc import Callable, Iterable

import pandas as pd

from benchmarks.detection import intervals
from benchmarks.detection.honest import CIRCUMSTANCES, TIMEZONE
from benchmarks.detection.planting import FEIGNED, HABIT, UNDER
from benchmarks.detection.study import Scores
from benchmarks.detection.tables import COSTS

Cell = Callable[[Scores], str]
_MARKET = ["shape", "seed"]


def made_up(scores: Scores) -> str:
    kinds = scores.exercises.groupby("kind")["overcharge"].sum().sort_values(ascending=False)
    thresholds = sorted(scores.exercises.loc[scores.exercises["kind"] == UNDER, "size"].unique())

    def by_costs(cell: Cell) -> dict[str, Cell]:
        tried = [state for state in COSTS if (scores.runs["costs"] == state).any()]
        return {f"Costs: {state}": _where(cell, costs=state) for state in tried}

    def one_kind(it: Scores) -> str:
        return _caught(it, feigned_too=True, interval=False)

    sections: dict[str, dict[str, Cell]] = {
        "Overcharge caught by exercise, without single feigned outages": by_costs(_by_exercise),
        "By exercise, with them": by_costs(lambda it: _by_exercise(it, feigned_too=True)),
        "By hour, without them": by_costs(_caught),
        "By hour, with them": by_costs(lambda it: _caught(it, feigned_too=True)),
        "False findings in 10,000 unit-hours, honest markets": by_costs(_where(_false_rate, planted=False)),
        "False findings in 10,000 unit-hours, beside exercises": by_costs(_where(_false_rate, planted=True)),
        "Habitual feigners named": by_costs(_feigners),
        "All states of costs": {
            "Markets": lambda it: str(it.runs.groupby(_MARKET).ngroups),
            "Honest unit-hours, in each state": lambda it: f"{_honest_hours(it):,.0f}",
            "Overcharge caught": _caught,
            "Overcharge caught, with single feigned outages": lambda it: _caught(it, feigned_too=True),
            "False findings in 10,000, honest markets": _where(_false_rate, planted=False),
            "False findings in 10,000, beside exercises": _where(_false_rate, planted=True),
            "Exercises named": _named,
            "Overcharge caught by exercise": _by_exercise,
            **{f"Overcharge caught, {shape}": _where(_caught, shape=shape) for shape in scores.runs["shape"].unique()},
            **{
                f"False findings in 10,000, honest {shape}": _where(_false_rate, shape=shape, planted=False)
                for shape in scores.runs["shape"].unique()
            },
        },
        "Overcharge caught, by kind (its share of all)": {
            f"{kind.capitalize()} ({money / kinds.sum():.0%})": _where(one_kind, kind=kind)
            for kind, money in kinds.items()
        },
        "Overcharge caught, just under": {size: _where(one_kind, kind=UNDER, size=size) for size in thresholds},
        "False findings in honest markets, by circumstance": {
            name.capitalize(): _where(lambda it: f"{len(it.false):,}", circumstance=name, planted=False)
            for name in CIRCUMSTANCES
        },
    }
    return "\n\n".join(_table(scores, title, rows) for title, rows in sections.items())


def real(scores: Scores) -> str:
    def mean(column: str, planted: bool) -> Cell:
        return _where(lambda it: f"{it.runs[column].mean():,.0f}", planted=planted)

    rows = {
        "Unplanted: findings": mean("findings", False),
        "Unplanted: episodes": mean("episodes", False),
        "Unplanted: findings in 10,000 unit-hours": _where(
            lambda it: f"{1e4 * it.runs['findings'].sum() / it.runs['honest_hours'].sum():.2g}", planted=False
        ),
        "A planted copy: findings": mean("findings", True),
        "A planted copy: episodes": mean("episodes", True),
        "A planted copy: new findings that name no exercise": mean("false_and_new", True),
        "Exercises named": _named,
        "Overcharge caught": _caught,
        "Overcharge caught by exercise": _by_exercise,
    }
    for kind in sorted(scores.exercises["kind"].unique()):
        rows[f"Overcharge caught, {kind}"] = _where(lambda it: _caught(it, interval=False), kind=kind)
    return _table(scores, "Real offers", rows)


def mistakes(scores: Scores) -> str:
    """Each exercise that was not wholly caught, the largest miss first, and each run of false findings."""
    where = ["rulebook", *_MARKET, "costs"]
    missed = scores.exercises.assign(missed=lambda rows: rows["overcharge"] - rows["caught"])
    missed = missed[missed["missed"] >= 1].sort_values("missed", ascending=False)
    missed["resources"] = missed["resources"].str.slice(0, 40)
    missed = missed[[*where, "time", "hours", "resources", "kind", "size", "overcharge", "missed"]]
    false = scores.false.groupby([*where, "planted", "episode"], dropna=False).agg(
        time=("time", "min"),
        findings=("time", "size"),
        resources=("resources", "first"),
        kind=("kind", "first"),
        circumstance=("circumstance", "first"),
        cost_to_load=("cost_to_load", "sum"),
    )
    return "\n\n".join(
        f"{title}\n{_dated(rows).to_string(index=False, float_format='{:,.0f}'.format) if len(rows) else 'None.'}"
        for title, rows in (("Missed", missed), ("False findings", false.reset_index()))
    )


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    local = pd.to_datetime(rows["time"], unit="s", utc=True).dt.tz_convert(TIMEZONE)
    return rows.assign(time=local.dt.strftime("%Y-%m-%d %H:%M"))


def _where(cell: Cell, **wanted: object) -> Cell:
    """The cell, over those rows of each table that have these values. A table without such a column stays whole."""

    def chosen(rows: pd.DataFrame) -> pd.DataFrame:
        for column in wanted.keys() & set(rows.columns):
            rows = rows[rows[column] == wanted[column]]
        return rows

    return lambda scores: cell(Scores(*map(chosen, scores)))


def _caught(scores: Scores, feigned_too: bool = False, interval: bool = True, column: str = "caught") -> str:
    rows = scores.exercises[feigned_too | (scores.exercises["kind"] != FEIGNED)]
    sums = rows.groupby(_MARKET)[[column, "overcharge"]].sum()
    if not sums["overcharge"].sum():
        return "–"
    share = intervals.ratio(*sums.to_numpy().T)
    return _percent(share) if interval and len(sums) > 1 else f"{share.value:.0%}"


def _by_exercise(scores: Scores, feigned_too: bool = False) -> str:
    return _caught(scores, feigned_too, column="caught_whole")


def _named(scores: Scores) -> str:
    return f"{scores.exercises['named'].mean():.0%}"


def _feigners(scores: Scores) -> str:
    named = scores.exercises[scores.exercises["kind"] == HABIT].groupby(_MARKET)["named"].any()
    return f"{named.sum()} of {len(named)}" if len(named) else "–"


def _honest_hours(scores: Scores) -> float:
    return scores.runs[~scores.runs["planted"]].groupby("costs")["honest_hours"].sum().mean()


def _false_rate(scores: Scores) -> str:
    rate = intervals.proportion(*scores.runs.groupby(_MARKET)[["false", "honest_hours"]].sum().to_numpy().T)
    value, low, high = (f"{1e4 * each:.{2 if each < 1e-4 else 1 if each < 1e-3 else 0}f}" for each in rate)
    return f"{value} ({low}–{high})"


def _percent(share: intervals.Estimate) -> str:
    return f"{share.value:.0%} ({100 * share.low:.0f}–{100 * share.high:.0f})"


def _table(scores: Scores, title: str, rows: dict[str, Cell]) -> str:
    labels = scores.runs["rulebook"].unique()
    lines: list[Iterable[str]] = [[title, *(f"`{label}`" for label in labels)], ["---"] * (len(labels) + 1)]
    lines += [[name, *(_where(cell, rulebook=label)(scores) for label in labels)] for name, cell in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
