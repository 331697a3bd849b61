"""Alberta stays on UTC-6 from November 2026. Here the system's database says that it has Tokyo's clocks."""

import os
import subprocess
import sys
from importlib.resources import files

import pytest

from engine.errors import Refusal
from engine.market.settings import parse_setting
from tests.paths import ROOT

SCRIPT = """
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

ZONE, NEW_YEAR = "America/Edmonton", 1798761600  # 2027-01-01 00:00 UTC


def hours(progress=None):
    import pandas as pd

    by_pandas = pd.to_datetime([NEW_YEAR], unit="s", utc=True).tz_convert(ZONE).hour[0]
    return f"{datetime.fromtimestamp(NEW_YEAR, ZoneInfo(ZONE)).hour} {by_pandas}"


if __name__ == "__main__":
    print("before", hours())
    from storage import api

    print("after", hours())
    api.import_files("a.olcase", "market.csv", "demand.csv")
    print("case", *(time.isoformat() for time in api.read_table("a.olcase", "demand")["time"]))

    from engine.processes import run_in_process
    from gui.background.process import Worker

    with run_in_process(partial(datetime.timestamp, datetime(2026, 12, 31, 18, tzinfo=ZoneInfo(ZONE)))) as child:
        print("elsewhere", child.answer(lambda: None) - NEW_YEAR)
    print("worker", Worker().run(__import__("notebook").hours, lambda *_: None))
"""


@pytest.mark.slow
def test_the_systems_zone_files_are_never_read(tmp_path):
    (tmp_path / "America").mkdir()
    (tmp_path / "America" / "Edmonton").write_bytes((files("tzdata") / "zoneinfo" / "Asia" / "Tokyo").read_bytes())
    (tmp_path / "market.csv").write_text("key,value\ntimezone,America/Edmonton\n")
    (tmp_path / "demand.csv").write_text("time,mw\n2026-01-15T12:00,1\n2026-11-01T01:00,2\n2027-01-15T12:00,3\n")
    (tmp_path / "notebook.py").write_text(SCRIPT)
    doctored = os.environ | {"PYTHONTZPATH": str(tmp_path), "PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, "notebook.py"], cwd=tmp_path, env=doctored, capture_output=True, text=True)
    assert ran.stdout.splitlines() == [
        "before 9 9",
        "after 18 18",
        "case 2026-01-15T12:00:00-07:00 2026-11-01T01:00:00-06:00 2027-01-15T12:00:00-06:00",
        "elsewhere 0.0",
        "worker 18 18",
    ], ran.stderr


def test_a_zone_is_one_that_every_machine_has():
    assert parse_setting("timezone", "america/edmonton") == "America/Edmonton"
    with pytest.raises(Refusal, match="IANA name"):
        parse_setting("timezone", "localtime")
