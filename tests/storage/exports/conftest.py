import shutil

import openpyxl
import pytest

from storage import api
from tests.storage import three_units


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """Shared: a test that changes it works on a copy."""
    return three_units.screened(tmp_path_factory.mktemp("case") / "three.olcase", **{"elg.materiality": 0.9})


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    def export(case, **options):
        out = tmp_path_factory.mktemp("out") / "run.xlsx"
        api.export(case, out, **options)
        return openpyxl.load_workbook(out)

    return export


@pytest.fixture(scope="session")
def oddly_named(tmp_path_factory):
    """The same market under names that a spreadsheet would take for something else."""
    folder = tmp_path_factory.mktemp("odd")
    market = shutil.copytree(three_units.MARKET, folder / "market")
    names = {"Alder": "=1+1", "Birch": "<r>&</r>", "BASE": "007", "\nG,": "\n@G_1,", "PEAK": "mailto:peak"}
    for file in market.iterdir():
        text = file.read_text(encoding="utf-8").replace("Three units", "-R&D é").replace("CAD", "EUR")
        for plain, odd in names.items():
            text = text.replace(plain, odd)
        file.write_text(text.replace("synthetic,true", "synthetic,false"), encoding="utf-8")
    return three_units.screened(folder / "odd.olcase", market, exchange_rate=1)
