import os

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run in several processes, whose matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """No test writes into the user's real data folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OFFERLENS_HOME", str(tmp_path_factory.mktemp("home")))
        yield
