"""The user's folder is where the manual says, which is where every release has kept it."""

import sys

import platformdirs
import pytest
from platformdirs import macos, unix, windows

from storage.files import app_dirs


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot stand in for the other systems")
@pytest.mark.parametrize(
    ("platform", "finder", "data_home", "folder"),
    [
        ("win32", windows.Windows, "", "AppData/Local/Offerlens"),
        ("darwin", macos.MacOS, "", "Library/Application Support/Offerlens"),
        ("linux", unix.Unix, "", ".local/share/offerlens"),
        ("linux", unix.Unix, "data", "data/offerlens"),
    ],
)
def test_the_home_follows_the_platform(monkeypatch, tmp_path, platform, finder, data_home, folder):
    monkeypatch.delenv("OFFERLENS_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", data_home and str(tmp_path / data_home))
    monkeypatch.setattr(windows, "get_win_folder", {"CSIDL_LOCAL_APPDATA": str(tmp_path / "AppData/Local")}.get)
    monkeypatch.setattr(platformdirs, "PlatformDirs", finder)
    monkeypatch.setattr(sys, "platform", platform)
    assert app_dirs.home() == tmp_path / folder


def test_a_chosen_home_prevails(monkeypatch, tmp_path):
    monkeypatch.setenv("OFFERLENS_HOME", str(tmp_path))
    assert app_dirs.home() == tmp_path
