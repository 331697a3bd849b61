"""Where Offerlens keeps a user's own files."""

import os
import sys
from pathlib import Path

from storage.files.atomic import PRIVATE_FOLDER


def home() -> Path:
    """Not a cache folder: the system may empty those."""
    if chosen := os.environ.get("OFFERLENS_HOME"):
        return Path(chosen).expanduser()
    platform: str = sys.platform
    if platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local") / "Offerlens"
    if platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "Offerlens"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "offerlens"


def made_home() -> Path:
    (folder := home()).mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    return folder
