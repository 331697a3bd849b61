import csv
import io
from dataclasses import dataclass

import pytest

import main


@dataclass
class Answer:
    status: int
    out: str
    said: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def offerlens(capsys):
    """Calls the command line in this process, and checks its exit status."""

    def call(*words, status=0):
        with pytest.raises(SystemExit) as end:
            main.main([str(word) for word in words])
        answer = Answer(end.value.code, *capsys.readouterr())
        assert answer.status == status, answer.said
        assert "Traceback" not in answer.said
        return answer

    return call
