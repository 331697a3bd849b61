import pytest

from tests.storage import three_units


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    return three_units.screened(tmp_path_factory.mktemp("first") / "three.olcase")


@pytest.fixture
def case(first_run, tmp_path):
    """The three units with one run, alone in a folder."""
    return three_units.copied(first_run, tmp_path)


@pytest.fixture
def written(tmp_path_factory):
    """Writes a file away from the case's folder."""

    def write(name, text):
        path = tmp_path_factory.mktemp("given") / name
        path.write_text(text, encoding="utf-8")
        return path

    return write
