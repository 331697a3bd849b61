"""The resources: each unit that bids or is dispatched, with what AEMO's lists say of it from day to day."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.fuels import HYDRO, STORAGE, fuel_class
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.derived_rows import as_of, as_versions, iso_dates
from storage.readers.operators.aemo.data_model import with_columns

_SEEN = ["DUID", "DIRECTION", "PARTICIPANTID"]
_LISTED = ["DUID", "participant", "zone", "type", "fuel", "technology", "capacity_mw"]


def sightings(rows: pd.DataFrame) -> pd.DataFrame:
    """For each unit, direction and participant: the first `day`, the `last`, and the most `mw`."""
    return rows.groupby(_SEEN, as_index=False).agg(day=("day", "min"), last=("last", "max"), mw=("mw", "max"))


def resources(
    seen: pd.DataFrame, lists: Mapping[str, pd.DataFrame], zoned: Collection[str], report: ImportDiagnostics
) -> pd.DataFrame:
    """`zoned` are the units to which the analyst has given a zone."""
    # A trading day ends at 04:00 on the next.
    days = np.unique(np.clip(_days_of_change(seen, lists), seen["day"].min(), seen["last"].max() + 1))
    units = pd.MultiIndex.from_product([seen["DUID"].unique(), days], names=["DUID", "day"]).to_frame(index=False)
    unit = units["DUID"]
    summary = _blanked(as_of(units, with_columns(lists["DUDETAILSUMMARY"], "DUDETAILSUMMARY"), "DUID"))
    entry = lists["registration list"].reindex(columns=_LISTED).set_index("DUID").reindex(unit).set_axis(units.index)
    entry = entry.astype(dict.fromkeys(_LISTED[1:-1], "str"))

    kind = _kind(unit, seen, summary["DISPATCHTYPE"].fillna(entry["type"]))
    fuel = entry["fuel"].fillna(_fuel(unit, lists)).str.lower()
    fuel = fuel.mask(fuel.isna() & (summary["SCHEDULE_TYPE"] == "SEMI-SCHEDULED"), "wind or solar").fillna("")
    fuel = fuel.mask(kind == "storage", "battery")
    registered = as_of(units, with_columns(lists["DUDETAIL"], "DUDETAIL"), "DUID")["MAXCAPACITY"]
    daily = pd.DataFrame(
        {
            "resource": unit,
            "day": units["day"],
            "participant": _owner(units, seen, summary["PARTICIPANTID"], entry["participant"]),
            "kind": kind,
            "fuel": fuel,
            "technology": entry["technology"].fillna(""),
            "energy_limited": np.where(fuel.map(fuel_class).isin([HYDRO, STORAGE]) & (kind != "load"), "true", "false"),
            "zone": summary["REGIONID"].fillna(entry["zone"]),
            "capacity_mw": registered.fillna(entry["capacity_mw"]).fillna(unit.map(seen.groupby("DUID")["mw"].max())),
            **_loss_factors(units, summary, kind, lists["loss factors"]),
        }
    )
    daily["capacity_mw"] = daily["capacity_mw"].fillna(0.0).clip(lower=0)
    offers = unit.isin(seen["DUID"][seen["mw"] > 0])
    lost = offers & daily["zone"].isna() & ~unit.isin(zoned) & bool(daily["zone"].notna().any() or zoned)
    daily["valid_to"] = iso_dates(unit.map(seen.groupby("DUID")["day"].min()) - 1).where(lost, "")
    _note_gaps(daily[offers], report)
    return as_versions(daily.assign(participant=daily["participant"].fillna(unit)))


def _days_of_change(seen: pd.DataFrame, lists: Mapping[str, pd.DataFrame]) -> Any:
    dated = [seen, *(rows for rows in lists.values() if {"DUID", "day"} <= set(rows))]
    return np.concatenate([rows["day"].to_numpy() for rows in dated])


def _blanked(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.mask(rows == "")


def _kind(unit: "pd.Series[str]", seen: pd.DataFrame, listed_as: "pd.Series[str]") -> "pd.Series[str]":
    """The directions of its bids decide. Bids had none before June 2024."""
    sells, buys = (unit.isin(seen["DUID"][seen["DIRECTION"] == way]) for way in ("GEN", "LOAD"))
    both = (sells & buys) | ((sells | buys) & listed_as.str.startswith("BIDIRECTIONAL"))
    load = buys | (~sells & listed_as.str.startswith("LOAD"))
    return pd.Series(np.select([both, load], ["storage", "load"], "generator"), unit.index, dtype="str")


def _fuel(unit: "pd.Series[str]", lists: Mapping[str, pd.DataFrame]) -> "pd.Series[str]":
    """That of one of its generating sets. Most units are one set, of the same name."""
    sets = _blanked(with_columns(lists["GENUNITS"], "GENUNITS")).set_index("GENSETID")["CO2E_ENERGY_SOURCE"]
    parts = with_columns(lists["DUALLOC"], "DUALLOC")
    of_units = parts["GENSETID"].map(sets).groupby(parts["DUID"]).last()
    return unit.map(of_units).astype("str").fillna(unit.map(sets).astype("str"))


def _owner(
    units: pd.DataFrame, seen: pd.DataFrame, registered: "pd.Series[str]", name: "pd.Series[str]"
) -> "pd.Series[str]":
    """Participants' IDs are dated and the list is not, so it only names each ID, as it does most of its units."""
    code = registered.fillna(as_of(units, seen[seen["PARTICIPANTID"] != ""], "DUID")["PARTICIPANTID"])
    # A unit that changed hands could lend the buyer's name to the seller.
    steady = code.groupby(units["DUID"]).transform("nunique") == 1
    names = name[steady].dropna().groupby(code).agg(lambda own: own.mode().iloc[0])
    return code.map(names).astype("str").fillna(code).fillna(name)


def _loss_factors(
    units: pd.DataFrame, summary: pd.DataFrame, kind: "pd.Series[str]", yearly: pd.DataFrame
) -> dict[str, "pd.Series[float]"]:
    """A unit that both generates and consumes has its factor for generation in SECONDARY_TLF."""
    yearly = yearly.reindex(columns=["DUID", "day", "importing", "factor"])
    out, into = (as_of(units, yearly[yearly["importing"] == way], "DUID")["factor"] for way in (False, True))
    local = summary["DISTRIBUTIONLOSSFACTOR"].fillna(1.0)
    consuming = (summary["TRANSMISSIONLOSSFACTOR"] * local).fillna(into).fillna(out)
    generating = (summary["SECONDARY_TLF"].fillna(summary["TRANSMISSIONLOSSFACTOR"]) * local).fillna(out)
    factors = {
        "loss_factor": generating.mask(kind == "load", consuming),
        "charge_loss_factor": consuming.where(kind == "storage"),
    }
    return {name: factor.where(factor.between(0.1, 10)).round(8) for name, factor in factors.items()}


def _note_gaps(daily: pd.DataFrame, report: ImportDiagnostics) -> None:
    def note(lacking: "pd.Series[bool]", sentence: str) -> None:
        if names := sorted(set(daily["resource"][lacking])):
            report.note(sentence.format(f"{counted(len(names), 'unit')} ({listed(names, 5)})"))

    note(
        daily["valid_to"] != "",
        "No list gives a region for {}, so a valid_to keeps them out of the market. Import a DUDETAILSUMMARY or a "
        "registration list that has them.",
    )
    note(
        daily["zone"].isna() & (daily["valid_to"] == ""),
        "AEMO's files give no region or fuel for {}, and a bid with no DIRECTION is taken as a generator's. Import "
        "DUDETAILSUMMARY or the registration list.",
    )
    note(daily["loss_factor"].isna(), "There is no loss factor for {}, so 1 is used. DUDETAILSUMMARY has them all.")
    note(
        daily["participant"].isna(),
        "No owner is given for {}, so each is a participant of its own. Import the registration list.",
    )
