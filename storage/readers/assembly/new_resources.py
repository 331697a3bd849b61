"""Rows of `resources` for the names that other tables use, where the analyst asks for them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.tables import TABLES
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.mapping.mapping_file import NewResources
from storage.readers.rows import Origin, Rows
from storage.readers.tabular.header_footer import TOTAL

SIZES = {"offers": "mw", "schedules": "mw", "availability": "available_mw", "reference_levels": "mw"}
"""The tables that show how large a resource is."""


def added_resources(
    batch: Mapping[str, Rows], known: pd.DataFrame, wish: NewResources, report: ImportDiagnostics
) -> Rows | None:
    sizes = [
        batch[name].frame[column].abs().groupby(batch[name].frame["resource"]).max()
        for name, column in SIZES.items()
        if name in batch
    ]
    if not sizes:
        return None
    sized = known["resource"][known["capacity_mw"].notna()]
    capacity = pd.concat(sizes).groupby(level=0).max().drop(sized, errors="ignore")
    # A column of totals would count every MW twice. Left unknown, it is refused.
    capacity = capacity.drop(list(filter(TOTAL.fullmatch, capacity.index)))
    if capacity.empty:
        return None
    facts = {
        "resource": capacity.index,
        "participant": wish.participant or capacity.index,
        "capacity_mw": capacity.to_numpy(),
        "fuel": wish.fuel.lower(),
        "energy_limited": str(wish.energy_limited).lower(),
    }
    owner = f"owned by {wish.participant}" if wish.participant else "its own participant unless a file names one"
    report.note(
        f"{counted(len(capacity), 'resource')} that no table lists: {listed(capacity.index)}. As you chose, each was "
        f"added as a generator, {'' if wish.energy_limited else 'not '}energy-limited and {owner}, with its highest "
        "MW in these files as its capacity. Tests of a portfolio need the true owners: paste or import them."
    )
    return Rows.of(
        TABLES["resources"], pd.DataFrame(facts), Origin("The resources added"), np.arange(len(capacity)) + 1
    )
