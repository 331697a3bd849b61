"""What must hold between the rows and the tables of a case, with a batch in it."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from storage.readers.held import Held
from storage.readers.keys import ranks, repeats
from storage.readers.report import Report
from storage.readers.rows import Rows

_NEVER = "9999"
"""Sorts after every date."""
_ROUNDING = 1e-9


def check_tables(batch: Mapping[str, Rows], held: Held, report: Report, tick: Callable[[], None]) -> None:
    resources = standing("resources", batch, held)
    for name, rows in batch.items():
        if "valid_from" in rows.table.names:
            rows = rows.over(held.table(name))
            _check_validity(rows, report)
        if name != "resources":
            _check_names(rows, resources, report)
        if name == "offers":
            _check_slopes(rows, resources, report)
        if name in _OWN_CHECKS:
            _OWN_CHECKS[name](rows, report)
        tick()


def standing(name: str, batch: Mapping[str, Rows], held: Held) -> pd.DataFrame:
    """An untimed table as it will stand after the import."""
    return batch[name].over(held.table(name)).frame if name in batch else held.table(name)


def _plants(resources: pd.DataFrame) -> "pd.Series[str]":
    return resources["plant"].mask(resources["plant"] == "", resources["resource"])


def _check_names(rows: Rows, resources: pd.DataFrame, report: Report) -> None:
    known = {"resource": resources["resource"], "participant": resources["participant"], "plant": _plants(resources)}
    for column, names in known.items():
        if column not in rows.table.names:
            continue
        named = rows.frame[column]
        unknown = ~named.isin(names)
        if not unknown.any():
            continue
        if resources.empty:
            cause = f"is a {column}, but the case has no resources table. Import one together with this file."
            unknown &= ~rows.frame["origin"].duplicated()
        else:
            cause = f"is not a {column} in the resources table. Correct its spelling, or add it there."
            unknown &= ~named.duplicated()
        rows.refuse(report, unknown, column, cause)


def _check_slopes(offers: Rows, resources: pd.DataFrame, report: Report) -> None:
    frame = offers.frame
    step = np.where(repeats(frame["piece"].to_numpy()), np.diff(frame["price"].to_numpy(), prepend=0.0), 0.0)
    buys = resources["kind"].isin(["export", "load"])
    buyers, sellers = set(resources["resource"][buys]), set(resources["resource"][~buys])
    # A load that offers reserve is selling it.
    bids = (frame["resource"].isin(buyers) & (frame["product"] == "energy")).to_numpy() if buyers else np.False_
    judged = frame["resource"].isin(buyers ^ sellers).to_numpy()

    def beside(row: int) -> str:
        return f"{offers.shown(row - 1, 'price')}, the price up to {offers.shown(row - 1, 'mw')} MW"

    offers.refuse(
        report,
        judged & ~bids & (step < 0),
        "price",
        lambda row: (
            f"is below {beside(row)} ({offers.where(row - 1)}). An offer's prices must not fall as mw, a running "
            "total, rises. Correct the curve, or make the resource's kind export or load if it bids."
        ),
    )
    offers.refuse(
        report,
        judged & bids & (step > 0),
        "price",
        lambda row: (
            f"is above {beside(row)} ({offers.where(row - 1)}). The bid of an export or a load must not rise as "
            "mw, a running total, rises. Correct the curve."
        ),
    )


def _successive(rows: Rows) -> "pd.Series[bool]":
    """Whether each row, in order of key, follows an earlier one for the same thing."""
    return pd.Series(repeats(ranks(rows.frame, [name for name in rows.table.key if name != "valid_from"])))


def _check_validity(rows: Rows, report: Report) -> None:
    start, end = rows.frame["valid_from"], rows.frame["valid_to"]
    rows.refuse(report, (end != "") & (end < start), "valid_to", "is before valid_from. Correct one of them.")
    overlaps = _successive(rows) & (end.shift(fill_value="") >= start)
    rows.refuse(
        report,
        overlaps,
        "valid_from",
        lambda row: (
            f"overlaps the row for {rows.shown(row, 'resource')} in {rows.where(row - 1)}, which is valid to "
            f"{end[row - 1]}, that day included. Start this row later, or end that one earlier."
        ),
    )
    rows.refuse(
        report,
        (overlaps & ~rows.new).shift(-1, fill_value=False),
        "valid_to",
        lambda row: (
            f"overlaps the row for {rows.shown(row, 'resource')} in the case, which is valid from {start[row + 1]}. "
            "End this row before that day."
        ),
    )


def _concurrent(rows: Rows, group: "pd.Series[str]") -> pd.DataFrame:
    """Pairs of rows of one group, where `other` is in force on the first day of `row`, or is that row."""
    frame = rows.frame
    superseded = frame["valid_from"].where(_successive(rows)).shift(-1).fillna(_NEVER)
    spans = pd.DataFrame(
        {
            "group": group,
            "row": frame.index,
            "first": frame["valid_from"],
            "last": frame["valid_to"].mask(frame["valid_to"] == "", _NEVER),
            "superseded": superseded,
        }
    )
    pairs = spans[["group", "row", "first"]].merge(spans.rename(columns={"row": "other", "first": "since"}), on="group")
    first = pairs["first"]
    return pairs.loc[(pairs["since"] <= first) & (first <= pairs["last"]) & (first < pairs["superseded"])]


def _blamed(rows: Rows, pairs: pd.DataFrame) -> dict[int, int]:
    """For pairs that clash, the row to blame (a new one, and the later of two) and the row that it clashes with."""
    new, lines = rows.new, rows.frame["line"].to_numpy()
    ordered = (
        sorted(pair, key=lambda row: (new[row], lines[row], row), reverse=True)
        for pair in zip(pairs["row"], pairs["other"], strict=True)
    )
    return {pair[0]: pair[1] for pair in ordered}


def _check_resources(rows: Rows, report: Report) -> None:
    frame = rows.frame
    rows.refuse(
        report,
        frame["min_mw"] > frame["capacity_mw"],
        "min_mw",
        lambda row: f"is above the capacity_mw of {rows.shown(row, 'capacity_mw')}. Correct one of them.",
    )
    plants, owners = _plants(frame), frame["participant"].to_numpy()
    pairs = _concurrent(rows, plants)
    clashes = _blamed(rows, pairs[owners[pairs["row"]] != owners[pairs["other"]]])
    rows.refuse(
        report,
        frame.index.isin(clashes),
        "participant",
        lambda row: (
            f"is not {owners[clashes[row]]}, who has another unit of the plant {plants[row]} in "
            f"{rows.where(clashes[row])}. Give a plant's units one participant, or make them separate plants."
        ),
    )
    _check_parents(rows, report)


def _check_parents(rows: Rows, report: Report) -> None:
    frame = rows.frame
    # Held rows and early lines go first, so that the row blamed is the one that brought the clash.
    named = frame[frame["parent"] != ""].sort_values(["origin", "line"]).drop_duplicates("participant")
    parents = dict(zip(named["participant"], named["parent"], strict=True))
    said_in = dict(zip(named["participant"], named.index, strict=True))
    participant = frame["participant"]
    rows.refuse(
        report,
        (frame["parent"] != "") & (frame["parent"] != participant.map(parents)),
        "parent",
        lambda row: (
            f"is a second parent for {participant[row]}, which has {parents[participant[row]]} in "
            f"{rows.where(said_in[participant[row]])}. Give a participant one parent."
        ),
    )
    circular = []
    for child in parents:
        line = [child]
        while line[-1] in parents and parents[line[-1]] not in line:
            line.append(parents[line[-1]])
        # A group's head may name itself.
        if len(line) > 1 and parents.get(line[-1]) == child:
            circular.append(said_in[child])
    rows.refuse(
        report,
        frame.index.isin(circular),
        "parent",
        lambda row: f"is itself owned by {participant[row]}, in a circle. Clear the parent of the group's head.",
    )


def _check_costs(rows: Rows, report: Report) -> None:
    given = rows.frame.notna()
    flat = given["marginal_cost"]
    rows.refuse(
        report,
        flat & (given["a"] | given["b"] | given["c"]),
        "marginal_cost",
        "stands beside a fuel curve (a, b, c). Give one form of cost and clear the other.",
    )
    cause = "leaves the row with no cost. Give marginal_cost, or the fuel curve's b with a and c if it has them."
    curve = given["a"] | given["c"]
    rows.refuse(report, ~flat & ~given["b"] & curve, "b", cause)
    rows.refuse(report, ~flat & ~given["b"] & ~curve, "marginal_cost", cause)


def _check_contracts(rows: Rows, report: Report) -> None:
    frame = rows.frame
    rows.refuse(
        report,
        frame["kind"].isin(["regulated", "rebate"]) & frame["price"].isna(),
        "price",
        lambda row: f"leaves a {frame['kind'][row]} contract with no price. Give the price that it pays.",
    )
    pairs = _concurrent(rows, frame["resource"])
    shares = frame["share"].fillna(1.0).to_numpy()
    pairs = pairs.assign(share=shares[pairs["other"]])
    total = pairs.groupby("row")["share"].transform("sum")
    clashes = _blamed(rows, pairs[(total > 1 + _ROUNDING) & (pairs["row"] != pairs["other"])])
    rows.refuse(
        report,
        frame.index.isin(clashes),
        "share",
        lambda row: (
            f"puts more than all of {frame['resource'][row]}'s output under contract at once (see "
            f"{rows.where(clashes[row])}; an empty share is 1). Lower the shares, or give the contracts dates."
        ),
    )


def _check_plant_limits(rows: Rows, report: Report) -> None:
    least, most = rows.frame["min_mw"], rows.frame["max_mw"]
    rows.refuse(report, least > most, "min_mw", "is above the row's max_mw. Correct one of them.")


_OWN_CHECKS: dict[str, Callable[[Rows, Report], None]] = {
    "resources": _check_resources,
    "costs": _check_costs,
    "contracts": _check_contracts,
    "plant_limits": _check_plant_limits,
}
