import pytest

from engine.errors import Refusal
from storage.files.encoding import decode, text_of

NAMES = ["Alder", "Côte", "CARBÓN", "O’Brien", "São Simão", "€45", "45 £", "1\u00a0000", "Île-Maligne", "ÑUÑOA"]
FORMS = [
    "resource,participant\nG1,{0}\n",
    "time;{0};{0} 2\n2025-01-01T00:00;3;4\n",
    "\\\\{0},,,,,,,,,,\nDate,Hour\n",
    "resource,participant\n" + "G1,Alder\n" * 400 + "{0},Birch\n",
    "resource,participant,capacity_mw\n" + "{0},{0},100\n" * 300,
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_each_encoding_that_the_manual_names_gives_the_same_text(encoding):
    # Any even number of bytes could be UTF-16, so each text is tried at both lengths.
    for text in (form.format(name) + end for form in FORMS for name in NAMES for end in ("", "\n")):
        assert decode(text.encode(encoding), "a.csv")[0] == text


def test_a_named_encoding_serves_the_files_that_are_not_unicode():
    text = "resource,participant\nG1,Łódź\n"
    for encoding in "cp1250", "utf-8", "utf-16":
        assert decode(text.encode(encoding), "a.csv", "Windows-1250")[0] == text
    with pytest.raises(Refusal, match=r"a\.csv is not"):
        decode(text.encode("cp1250"), "a.csv", "utf-8")


def test_a_file_of_settings_may_be_saved_by_notepad(tmp_path):
    (path := tmp_path / "a.toml").write_bytes("name = 'Côte'\r\n".encode("utf-16"))
    with text_of(path, "rulebook") as text:
        assert text == "name = 'Côte'\n"
