import pandas as pd
import pytest

from tests.storage.readers.test_containers import zipped

TIMES = pd.to_datetime(["2025-06-24 15:00", "2025-06-24 16:00"])


@pytest.mark.parametrize("times", [TIMES, TIMES.tz_localize("America/New_York").tz_convert("UTC")])
def test_any_table_reads_as_its_csv_does(desk, case, times):
    columns = {"time": times, "resource": pd.Categorical(["G1", "G1"], ["Gone", "G1"]), "mw": [5, 6]}
    frame = pd.DataFrame(columns | {"metered_mw": pd.array([0.1, None], "Float32")}, index=[7, 9])
    text = "time,resource,mw,metered_mw\n2025-06-24T15:00,G1,5,0.1\n2025-06-24T16:00,G1,6,\n"
    batch = desk.read(case, **{"x.zip": zipped({"schedules.parquet": frame.to_parquet()})})
    assert batch.tables["schedules"].equals(desk.read(case, schedules=text).tables["schedules"])


def test_flags_and_dates(desk):
    columns = {"resource": ["G"], "participant": ["A"], "capacity_mw": [5], "energy_limited": [True]}
    batch = desk.read(**{"units.parquet": pd.DataFrame(columns | {"valid_from": [TIMES[0].date()]}).to_parquet()})
    assert desk.rows(batch, "resources", "energy_limited", "valid_from") == [("true", "2025-06-24")]


def test_bad_files_are_refused(desk, case):
    def refusal(mw, end=None):
        return desk.refusal(case, **{"demand.parquet": pd.DataFrame({"time": TIMES, "mw": mw}).to_parquet()[:end]})

    assert "demand.parquet, row 2, column mw: the empty cell needs a value" in refusal([1, float("nan")])
    assert "cut short or damaged" in refusal([1, 2], -20)
    assert "a column of lists" in refusal([[1], [2]])
