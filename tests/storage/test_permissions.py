"""Windows' `os.access` says yes whatever the permissions are, so here it is made to."""

import os
import sys

import pytest

from engine.errors import Refusal
from storage.db.connection import is_read_only
from storage.files.atomic import atomic_write
from tests.unprivileged import read_only_copy


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: True)
    monkeypatch.setattr(sys, "platform", "win32")
    (made := tmp_path / "june.olcase").write_bytes(b"As it was")
    return made


@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o666, 0o555)])
def test_a_file_or_a_folder_that_is_denied_is_found_by_trying(file, file_mode, folder_mode):
    with read_only_copy(file, file_mode, folder_mode) as (locked, _):
        assert is_read_only(locked)
        with pytest.raises(Refusal, match=r"read-only|Permission denied"), atomic_write(locked):
            pass


def test_trying_leaves_no_trace(file):
    before = file.stat().st_mtime_ns
    assert not is_read_only(file)
    assert (list(file.parent.iterdir()), file.read_bytes(), file.stat().st_mtime_ns) == ([file], b"As it was", before)
