"""Wrote format-2.olcase: `uv run python -m tests.storage.samples.write_format_2`.

A sample stands for the cases that analysts already have. Once its format is released, never write it again.

The same steps wrote dropped-format-1.olcase.xz in format 1, and all but the last wrote format-1.olcase. Version 0.2.0
wrote demo-0.2.0.olcase.xz with `demo --days 14 --resources 30 --interval-minutes 60`, `run` and `consult`.
"""

import os

import pandas as pd

from storage import api
from storage.db import migrations
from storage.db.batch import Batch
from storage.db.case import Case
from storage.services import importing
from tests.storage.three_units import MORE, SAMPLES, screened


def write(path):
    os.environ["LOGNAME"] = "analyst"
    path.unlink(missing_ok=True)
    screened(path, **{"elg.materiality": 0.9})
    api.dispatch(path)
    importing.edit(path, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["85"]}))
    with Case.open(path) as case:
        case.restore(1)
    api.import_files(path, MORE)
    with Case.open(path) as case:
        case.add(Batch(dropped={"demand": case.snapshot().keys("demand").head(1)}), "import", "Dropped the first hour")


if __name__ == "__main__":
    if migrations.newest() != 2:
        raise SystemExit("This Offerlens no longer writes format 2.")
    write(SAMPLES / "format-2.olcase")
