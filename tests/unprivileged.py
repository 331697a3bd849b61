"""Read-only files that really are: root may write to anything, so tests run by root become another user for a while."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

_NOBODY = 65534


@contextmanager
def read_only_copy(case, file_mode=0o444, folder_mode=0o555):
    """A copy of the case that cannot be changed, and a folder that can."""
    # The folders of pytest are closed to other users.
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        locked, free = root / "locked", root / "free"
        locked.mkdir()
        free.mkdir()
        for path in case.parent.glob(f"{case.name}*"):
            Path(shutil.copy(path, locked)).chmod(file_mode)
        for folder, mode in (root, 0o755), (free, 0o777), (locked, folder_mode):
            folder.chmod(mode)
        if os.name == "nt" and file_mode & 0o200:
            pytest.skip("Windows has no read-only folders")
        privileged = hasattr(os, "setresuid") and os.getuid() == 0
        if privileged:
            os.setresuid(_NOBODY, _NOBODY, 0)
        try:
            with pytest.raises(PermissionError):
                (locked / ("new" if file_mode & 0o200 else case.name)).open("ab")
            yield locked / case.name, free
        finally:
            if privileged:
                os.setresuid(0, 0, 0)
            locked.chmod(0o755)
