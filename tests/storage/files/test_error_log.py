"""The log of the program's own faults."""

import pickle

import pytest

from storage.files import error_log


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "offerlens.log"


def look_up_a_cost(name, price):
    try:
        return {}[name]
    except KeyError as missing:
        raise ValueError(f"{name} offers at {price}") from missing


@pytest.fixture
def fault():
    secrets = "Alder Power", 1234.56
    with pytest.raises(ValueError) as raised:
        look_up_a_cost(*secrets)
    return raised.value


@pytest.mark.parametrize("from_another_process", [False, True])
def test_the_log_says_where_a_fault_arose_and_quotes_nothing(fault, log, from_another_process):
    said = error_log.record(
        pickle.loads(pickle.dumps(error_log.PicklableError.of(fault))) if from_another_process else fault
    )
    assert "ValueError: Alder Power offers at 1234.56" in said and str(log) in said
    logged = log.read_text(encoding="utf-8")
    assert [
        word for word in ("files/test_error_log.py", "look_up_a_cost", "KeyError", "ValueError") if word not in logged
    ] == []
    assert [word for word in ("Alder", "1234", __file__) if word in logged] == []


def test_the_log_is_kept_small(log, monkeypatch):
    monkeypatch.setattr(error_log, "MAX_BYTES", 200)
    for number in range(30):
        error_log.note(f"Entry {number}")
    assert [file.stat().st_size <= 200 for file in log.parent.iterdir()] == [True] * 3
    assert log.read_text(encoding="utf-8").endswith("Entry 29\n")


def test_a_log_that_cannot_be_written_is_not_promised(fault, log):
    log.parent.write_text("A file where the folder should be.")
    assert error_log.record(fault).endswith("The case is as it was.")
