"""What must hold between the rows and the tables of a case, with a batch in it."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from engine.market.resources import in_force
from engine.market.tables import CHARGE
from engine.market.time_axis import DAY, day_of
from storage.db.group_keys import ranks, repeats
from storage.readers.assembly.network_checks import check_network
from storage.readers.assembly.new_resources import SIZES
from storage.readers.assembly.zone_checks import check_zones, links_after
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.limits import MAX_YEARS
from storage.readers.rows import Rows
from storage.readers.tabular.header_footer import TOTAL

_ROUNDING = 1e-9
_YEAR = 365.25 * 86_400


def check_tables(
    batch: Mapping[str, Rows], held: ExistingCase, report: ImportDiagnostics, tick: Callable[[], None]
) -> None:
    resources = after_import("resources", batch, held)
    for name, rows in batch.items():
        if "valid_from" in rows.table.names:
            rows = rows.over(held.table(name))
            _check_validity(rows, report)
        if name != "resources":
            _check_names(rows, resources, report)
        if name == "offers":
            _check_slopes(rows, resources, report)
        if name == "fuel_prices":
            _check_unnamed_fuel(rows, held.table(name), report)
        if name in _OWN_CHECKS:
            _OWN_CHECKS[name](rows, report)
        tick()
    untimed, links = partial(after_import, batch=batch, held=held), links_after(batch, held)
    check_network(batch, untimed, links["link"], report)
    check_zones(batch, held, untimed, links, report)
    _check_storage(batch, resources, report)
    _check_span(batch, held, report)


def _check_span(batch: Mapping[str, Rows], held: ExistingCase, report: ImportDiagnostics) -> None:
    """A run walks every day from a case's first time to its last, so one mistyped year would bury it."""
    times = {name: rows.frame["time"] for name, rows in batch.items() if rows.table.timed}
    times = {name: column for name, column in times.items() if column.notna().any()}
    ends = [*(held.span or ()), *(end for column in times.values() for end in (column.min(), column.max()))]
    if not times or max(ends) - min(ends) <= MAX_YEARS * _YEAR:
        return
    usual = np.mean(held.span) if held.span else pd.concat(times.values()).median()
    far, near = sorted((min(ends), max(ends)), key=lambda end: -abs(end - usual))
    if held.span and far in held.span:
        far, near = near, far
    cause = (
        f"lies more than {MAX_YEARS} years from {day_of(near, 'UTC').year}, where other times are, and a case may "
        "span no more. Correct the year, or use separate cases."
    )
    for name, column in times.items():
        batch[name].refuse(report, (column - near).abs() > MAX_YEARS * _YEAR, "time", cause)


def after_import(name: str, batch: Mapping[str, Rows], held: ExistingCase) -> pd.DataFrame:
    """An untimed table as it will stand after the import."""
    return batch[name].over(held.table(name)).frame if name in batch else held.table(name)


def _plants(resources: pd.DataFrame) -> "pd.Series[str]":
    return resources["plant"].mask(resources["plant"] == "", resources["resource"])


def _check_names(rows: Rows, resources: pd.DataFrame, report: ImportDiagnostics) -> None:
    known = {"resource": resources["resource"], "participant": resources["participant"], "plant": _plants(resources)}
    for column, names in known.items():
        if column not in rows.table.names:
            continue
        named = rows.frame[column]
        unknown = ~named.isin(names)
        if not unknown.any():
            continue
        addable = column == "resource" and rows.table.name in SIZES
        if resources.empty:
            cause = (
                f"is a {column}, but the case has no resources table. Import one together with this file, with the "
                "columns resource, participant and capacity_mw (and energy_limited, for the water tests)."
            ) + " Or have them added from the names in these files." * addable
            unknown &= ~rows.frame["origin"].duplicated()
        else:
            cause = f"is not a {column} in the resources table. Correct its spelling, or add it there."
            unknown &= ~named.duplicated()
        rows.refuse(report, unknown, column, cause, ask="new_resources" if addable else "")


def _check_slopes(offers: Rows, resources: pd.DataFrame, report: ImportDiagnostics) -> None:
    frame = offers.frame
    step = np.where(repeats(frame["piece"].to_numpy()), np.diff(frame["price"].to_numpy(), prepend=0.0), 0.0)
    buys = resources["kind"].isin(["export", "load"])
    buyers, sellers = set(resources["resource"][buys]), set(resources["resource"][~buys])
    # A load that offers reserve is selling it.
    bids = (frame["resource"].isin(buyers) & (frame["product"] == "energy")).to_numpy() if buyers else np.False_
    bids = bids | (frame["product"] == CHARGE).to_numpy()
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
        ask="mw",
    )
    offers.refuse(
        report,
        judged & bids & (step > 0),
        "price",
        lambda row: (
            f"is above {beside(row)} ({offers.where(row - 1)}). The bid of an export, a load or storage must "
            "not rise as mw, a running total, rises. Correct the curve."
        ),
        ask="mw",
    )


def _check_storage(batch: Mapping[str, Rows], resources: pd.DataFrame, report: ImportDiagnostics) -> None:
    stores = resources[resources["kind"] == "storage"]
    cause = "is only for storage. Make the resource's kind storage, or {}."
    if rows := batch.get("offers"):
        charges = rows.frame[rows.frame["product"] == CHARGE].drop_duplicates("resource")
        wrong = rows.frame.index.isin(charges.index[~charges["resource"].isin(stores["resource"])])
        rows.refuse(report, wrong, "product", cause.format("give a load's bid as energy"))
    if rows := batch.get("resources"):
        for column in "storage_mwh", "efficiency", "charge_loss_factor":
            wrong = (rows.frame[column].notna() & (rows.frame["kind"] != "storage")).to_numpy()
            rows.refuse(report, wrong, column, cause.format("clear the cell"))
    if rows := batch.get("initial_states"):
        stored, size = rows.frame["stored_mwh"], stores.groupby("resource")["storage_mwh"].max()
        unsized = stored.notna() & ~rows.frame["resource"].isin(size.index)
        rows.refuse(report, unsized, "stored_mwh", cause.format("clear the cell"))
        above = stored > rows.frame["resource"].map(size)
        rows.refuse(report, above, "stored_mwh", "is above the resource's storage_mwh. Correct one of them.")


def _check_validity(rows: Rows, report: ImportDiagnostics) -> None:
    start, end = rows.frame["valid_from"], rows.frame["valid_to"]
    rows.refuse(report, (end != "") & (end < start), "valid_to", "is before valid_from. Correct one of them.")
    before = end.shift(fill_value="")
    overlaps = (before != "") & (before >= start) & repeats(ranks(rows.frame, _subject(rows)))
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


def _subject(rows: Rows) -> list[str]:
    return [name for name in rows.table.key if name != "valid_from"]


def _states(rows: Rows) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each set of rows that is ever in force at once, held rows first, and words for when that begins."""
    frame = rows.frame
    days = {date.fromisoformat(day) if day else date.min for day in frame["valid_from"]}
    days |= {date.fromisoformat(day) + DAY for day in frame["valid_to"] if "" < day < date.max.isoformat()}
    for day in sorted(days):
        state = in_force(frame, day, _subject(rows)).sort_values(["origin", "line"])
        yield "" if day == date.min else f" from {day}", state


def _dissent(rows: Rows, state: pd.DataFrame, group: str, column: str) -> Iterator[tuple[int, str, str]]:
    """Rows that differ in `column` from the first of their group, with the group, and that row's value and place."""
    first = state.assign(row=state.index).groupby(group)[[column, "row"]].transform("first")
    for row in state.index[state[column] != first[column]]:
        yield row, state[group][row], f"{first[column][row]} ({rows.where(first['row'][row])})"


def _check_resources(rows: Rows, report: ImportDiagnostics) -> None:
    rows.refuse(
        report,
        rows.frame["min_mw"] > rows.frame["capacity_mw"],
        "min_mw",
        lambda row: f"is above the capacity_mw of {rows.shown(row, 'capacity_mw')}. Correct one of them.",
    )
    owners: dict[int, str] = {}
    parents: dict[int, str] = {}
    for when, state in _states(rows):
        for row, plant, other in _dissent(rows, state.assign(plant=_plants(state)), "plant", "participant"):
            cause = f"is not {other}, who has another unit of the plant {plant}{when}."
            owners.setdefault(row, f"{cause} Give a plant's units one participant, or make them separate plants.")
        affiliated = state[state["parent"] != ""]
        for row, participant, other in _dissent(rows, affiliated, "participant", "parent"):
            parents.setdefault(row, f"is a second parent for {participant}{when}, beside {other}. Give it one parent.")
        for row in affiliated.index[affiliated["participant"].isin(_circles(affiliated))]:
            parents.setdefault(row, f"is owned by its own subsidiary{when}, in a circle. Clear the head's parent.")
    rows.refuse_each(report, "participant", owners)
    rows.refuse_each(report, "parent", parents)


def _circles(affiliated: pd.DataFrame) -> list[str]:
    """The participants that own themselves through others. The head of a group may name itself."""
    parents = dict(zip(affiliated["participant"], affiliated["parent"], strict=True))
    circular = []
    for child, parent in parents.items():
        met = set()
        while parent in parents and parent != child and parent not in met:
            met.add(parent)
            parent = parents[parent]
        if met and parent == child:
            circular.append(child)
    return circular


def _check_costs(rows: Rows, report: ImportDiagnostics) -> None:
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


def _check_contracts(rows: Rows, report: ImportDiagnostics) -> None:
    frame = rows.frame
    rows.refuse(
        report,
        frame["kind"].isin(["regulated", "rebate"]) & frame["price"].isna(),
        "price",
        lambda row: f"leaves a {frame['kind'][row]} contract with no price. Give the price that it pays.",
    )
    causes: dict[int, str] = {}
    for when, state in _states(rows):
        total = state["share"].fillna(1.0).groupby(state["resource"]).transform("sum")
        for row in state[total > 1 + _ROUNDING].drop_duplicates("resource", keep="last").index:
            causes.setdefault(
                row,
                f"puts more than all of {frame['resource'][row]}'s output under contract at once{when}: the shares "
                f"add up to {total[row]:g}, where an empty one is 1. Lower them, or give the contracts dates.",
            )
    rows.refuse_each(report, "share", causes)


def _check_unnamed_fuel(rows: Rows, held: pd.DataFrame, report: ImportDiagnostics) -> None:
    """A series that names no fuel, and disagrees with most of the case's prices, is another fuel's."""
    for number, origin in enumerate(rows.origins):
        if "fuel" in origin.lacks:
            both = rows.frame[rows.frame["origin"] == number].merge(held, on=["date", "fuel"])
            if (both["price_x"] != both["price_y"]).sum() > len(both) / 2:
                report.error(
                    f"{origin.place} names no fuel, and its prices are not those that the case has for "
                    f"{both['fuel'].iloc[0]}. Put the fuel in the file's name, or add a column named fuel."
                )


def _check_plant_limits(rows: Rows, report: ImportDiagnostics) -> None:
    least, most = rows.frame["min_mw"], rows.frame["max_mw"]
    rows.refuse(report, least > most, "min_mw", "is above the row's max_mw. Correct one of them.")


def _check_demand(rows: Rows, report: ImportDiagnostics) -> None:
    above = rows.frame["solar_mw"] > rows.frame["wind_and_solar_mw"] + _ROUNDING
    rows.refuse(report, above, "solar_mw", "is above wind_and_solar_mw, of which it is a part. Correct one of them.")
    zones = rows.frame["zone"]
    totals = [zone for zone in zones.unique() if TOTAL.fullmatch(zone)]
    if totals and zones.nunique() > 1:
        cause = (
            "would be added to the other zones as one of them. Leave it out, or clear its zone to make it the total."
        )
        rows.refuse(report, zones.isin(totals) & ~zones.duplicated(), "zone", cause)


_OWN_CHECKS: dict[str, Callable[[Rows, ImportDiagnostics], None]] = {
    "resources": _check_resources,
    "demand": _check_demand,
    "costs": _check_costs,
    "contracts": _check_contracts,
    "plant_limits": _check_plant_limits,
}
