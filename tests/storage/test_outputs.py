import pytest

from engine.errors import Refusal
from engine.replay import drafts
from storage import api, rulebook_files, strategy_files
from storage.readers import Mapping, mapping
from tests.storage.three_units import ONTARIO


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.olcase", lambda path: mapping.save(Mapping(), path)),
        ("a.olcase", lambda path: strategy_files.write(drafts.plain("system"), path)),
        ("a.toml", lambda path: rulebook_files.save(rulebook_files.load(ONTARIO), path)),
        ("a.csv.origin.json", lambda path: api.export(path, path.with_name("a.csv"))),
    ],
)
def test_nothing_that_is_written_replaces_a_case(case, name, write):
    case = case.rename(case.with_name(name))
    before = case.read_bytes()
    with pytest.raises(Refusal, match="never replaces one"):
        write(case)
    assert case.read_bytes() == before


def test_a_saved_rulebook_loads_whatever_its_text_holds(tmp_path):
    odd = rulebook_files.load(ONTARIO, {"exempt.plants": "A\x7fB"}).model_copy(update={"title": "Two\nlines"})
    assert rulebook_files.save(odd, tmp_path / "mine.toml").names("exempt.plants") == ["A\x7fB"]
