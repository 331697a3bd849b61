"""Where Offerlens keeps a user's own files."""

import os
import sys
from pathlib import Path

from platformdirs import user_data_path

from storage.files.atomic import PRIVATE_FOLDER


def home() -> Path:
    """The user's data folder. A cache folder would not do, since the system may empty those."""
    if chosen := os.environ.get("OFFERLENS_HOME"):
        return Path(chosen).expanduser()
    return user_data_path("Offerlens" if sys.platform in ("win32", "darwin") else "offerlens", appauthor=False)


def made_home() -> Path:
    (folder := home()).mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    return folder
