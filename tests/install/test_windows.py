"""The parts of the installer that need no download. `python -m install.windows.trial` tries the whole, under Wine."""

import re

import pytest

from install.windows import bundle, file_lists, licences, user_path
from tests.paths import ROOT

BIN = "C:\\Users\\Zoé\\Offerlens\\bin"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("before", ["", "%A%\\b", "C:\\a;;C:\\b;", f"{BIN}2;C:\\a"])
def test_path_gains_the_folder_once_and_is_then_put_back_as_it_was(before):
    added = user_path.changed(before, BIN, add=True)
    assert added == (f"{before};{BIN}" if before else BIN) == user_path.changed(added, BIN, add=True)
    assert user_path.changed(added, BIN.upper(), add=False) == before


def test_the_uninstaller_names_each_file_and_removes_a_folder_after_its_contents(tmp_path):
    write(tmp_path, {"a b/$x.py": "", "a b/__pycache__/x.pyc": "", "a.txt": ""})
    assert file_lists.removal(tmp_path).splitlines() == [
        'Delete "$INSTDIR\\a.txt"',
        'Delete "$INSTDIR\\a b\\$$x.py"',
        'Delete "$INSTDIR\\a b\\__pycache__\\*.pyc"',
        'RMDir "$INSTDIR\\a b\\__pycache__"',
        'RMDir "$INSTDIR\\a b"',
        'RMDir "$INSTDIR"',
    ]
    assert "RMDir /r" not in (ROOT / "install/windows/setup.nsi").read_text(encoding="utf-8")


def test_a_library_with_no_licence_stops_the_build(tmp_path):
    about = {"a-1.dist-info/METADATA": "Name: a\nVersion: 1\n", "a-1.dist-info/RECORD": "a/COPYING,,\na/license.py,,\n"}
    write(tmp_path, about | {"a/license.py": ""})
    with pytest.raises(SystemExit, match="No licence was found for a 1"):
        licences.write(tmp_path / "out.txt", licences.of_wheels(tmp_path))
    write(tmp_path, {"a/COPYING": "© Somebody"})
    licences.write(tmp_path / "out.txt", licences.of_wheels(tmp_path))
    assert "© Somebody" in (tmp_path / "out.txt").read_text(encoding="utf-8")


def test_every_part_of_qt_that_the_window_imports_is_bundled():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("gui/**/*.py"))
    assert {"Core"} < set(re.findall(r"PySide6(?:\.| import )Qt(\w+)", source)) <= set(bundle.QT_MODULES)
