"""Demand and output that a file gives as the MWh of each period, as meters do."""

import re
from dataclasses import replace

import numpy as np

from engine.formatting import counted
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import narrow
from storage.readers.rows import WIDE_COLUMNS, Rows

_MWH = re.compile(r"(?<![a-z/])mwh(?![a-z]|\s*/)", re.IGNORECASE)


def as_power(rows: Rows, report: ImportDiagnostics) -> Rows:
    """One file's rows, once their lengths are known. Only over an hour are MWh and MW the same figure."""
    origin, frame = rows.origins[0], rows.frame
    if rows.table.name not in ("demand", "schedules"):
        return rows
    units = origin.sheet.units if origin.sheet else {}

    def in_mwh(header: str) -> bool:
        return bool(_MWH.search(narrow(f"{header} {units.get(header, '')}")))

    if origin.wide:
        names = frame[WIDE_COLUMNS[rows.table.name][0]]
        energy = names.isin([name for name in names.unique() if in_mwh(name)]).to_numpy()
    else:
        energy = np.full(len(frame), in_mwh(origin.headers.get("mw", "")))
    if not (changed := energy & (frame["minutes"] != 60).to_numpy()).any():
        return rows
    report.note(
        f"{origin.place}: its header says MWh, so each figure was divided by its period's hours to give MW "
        f"({counted(int(changed.sum()), 'row')})."
    )
    return replace(
        rows, frame=frame.assign(mw=frame["mw"].mask(changed, (frame["mw"] * 60 / frame["minutes"]).round(9)))
    )
