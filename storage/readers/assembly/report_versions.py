"""An operator may issue a report many times. The latest version prevails, in whatever order they are imported."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from engine.formatting import first_few
from storage.db.group_keys import among, ranks
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.rows import Rows, Version


def latest_versions(parts: Sequence[Rows], held: ExistingCase, kept: KeptTables) -> tuple[list[Rows], list[str]]:
    """The parts, less the rows for which this import or the case has a later version. Also a note, if any went."""
    issues = {
        at: (version, part.frame["time"].min(), part.frame["time"].max())
        for at, part in enumerate(parts)
        if (version := part.origins[0].version) and part.table.timed and len(part.frame)
    }
    if not issues:
        return list(parts), []
    before = kept.before("versions")
    latest, outdated = dict(enumerate(parts)), dict[str, None]()
    first, last = np.array([span for _, *span in issues.values()]).T
    numbers = np.array(list(issues))
    # The latest come first, so that a year of daily versions is compared only with the rows that still count.
    for at, (version, start, end) in sorted(issues.items(), key=lambda issue: issue[1][0].rank, reverse=True):
        part, table = parts[at], parts[at].table
        beside = (other for other in numbers[(first <= end) & (last >= start)] if other in latest)
        later = [
            latest[other].frame[table.names]
            for other in beside
            if parts[other].table is table and version.precedes(issues[other][0])
        ]
        met = before[(before["first"] <= end) & (before["last"] >= start)] if len(before) else before
        for each in met.to_dict("records"):
            if version.precedes(Version(each["report"], each["created"], each["number"])):
                own = held.around(table, part.frame)
                later.append(own[own["time"].between(each["first"], each["last"])])
        if not later:
            continue
        # A length that is not stated is settled later, and in a report with versions it is an hour.
        ours, theirs = (each.fillna({"minutes": 60.0}) for each in (part.frame, pd.concat(later, ignore_index=True)))
        gone = among(ours, theirs, table.key)
        whole = ranks(pd.concat([ours[table.names][gone], theirs]), table.names)
        if gone.all() or not np.isin(whole[: gone.sum()], whole[gone.sum() :]).all():
            outdated[part.origins[0].place] = None
        if gone.all():
            del latest[at]
        else:
            latest[at] = part.take(np.flatnonzero(~gone))
    counted = [asdict(version) | {"first": a, "last": b} for at, (version, a, b) in issues.items() if at in latest]
    if counted:
        known = pd.concat([before, pd.DataFrame(counted)]).drop_duplicates()
        kept.keep("versions", known.sort_values(list(known.columns)))
    note = f"A later version of the same report prevails over {first_few(outdated, 3)}, wherever both have a row."
    return list(latest.values()), [note] if outdated else []
