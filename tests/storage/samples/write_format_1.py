"""Wrote format-1.olcase: `uv run python -m tests.storage.samples.write_format_1`.

The sample stands for the cases that analysts already have. Once its format is released, never write it again.
"""

import os

import pandas as pd

from storage import api
from storage.db import migrations
from storage.db.case import Case
from storage.services import importing
from tests.storage.three_units import MORE, SAMPLES, screened

if __name__ == "__main__":
    if len(migrations.MIGRATIONS) != 1:
        raise SystemExit("This Offerlens no longer writes format 1.")
    os.environ["LOGNAME"] = "analyst"
    path = SAMPLES / "format-1.olcase"
    path.unlink(missing_ok=True)
    screened(path, **{"elg.materiality": 0.9})
    api.dispatch(path)
    importing.edit(path, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["85"]}))
    with Case.open(path) as case:
        case.restore(1)
    api.import_files(path, MORE)
