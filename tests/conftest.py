import csv
import gc
import io
import os
from collections import defaultdict
from dataclasses import dataclass

import pytest
from hypothesis import settings

import main

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run in several processes, whose matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# pandas makes many short-lived objects, and collecting them as often as Python would takes a tenth of the time.
gc.set_threshold(100_000, 20, 100)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--sweep-extra", type=int, metavar="N", help="Run at most N of each sweep's slow cases.")


def spread(cases, count):
    return [cases[place] for place in sorted({len(cases) * number // count for number in range(count)}) if cases]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the cases of each `sweep(count)` as slow, except for `count` of them that are evenly spread."""
    sweeps, extra, left_out = defaultdict(list), config.getoption("sweep_extra"), set()
    for item in items:
        if marker := item.get_closest_marker("sweep"):
            sweeps[item.function, marker.args[0], marker.kwargs.get("whole")].append(item)
    for (_, count, whole), cases in sweeps.items():
        slow = [case for case in cases if case not in spread(cases, count)]
        for case in slow:
            case.add_marker(pytest.mark.slow)
        if extra is not None and not whole:
            left_out |= set(slow) - set(spread(slow[::-1], extra))
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """No test writes into the user's real data folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OFFERLENS_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@dataclass
class Answer:
    status: int
    out: str
    said: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def offerlens(capsys):
    """Calls the command line in this process, and checks its exit status."""

    def call(*words, status=0):
        with pytest.raises(SystemExit) as end:
            main.main([str(word) for word in words])
        answer = Answer(end.value.code, *capsys.readouterr())
        assert answer.status == status, answer.said
        assert "Traceback" not in answer.said
        return answer

    return call
