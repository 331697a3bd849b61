"""The three units of tests/storage/three_units.py, in which episode 1 is the two 01:00 hours and 2 is not reliable."""

from tests.cli.conftest import offerlens
from tests.storage.conftest import case, first_run, written

__all__ = ["case", "first_run", "offerlens", "written"]
