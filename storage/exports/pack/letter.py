"""The covering letter of a pack, from a template that the analyst can edit."""

import re
from importlib.resources import files
from pathlib import Path

from engine.errors import Refusal
from storage.files.encoding import text_of

FIELDS = ("participant", "date", "period", "episodes", "reply_by", "market", "rulebook")
HEADING = "# "


def usual_template() -> str:
    return (files(__package__) / "letter.txt").read_text(encoding="utf-8")


def read_template(path: Path) -> str:
    with text_of(path, "letter") as text:
        return text


def paragraphs(template: str, values: dict[str, str]) -> list[tuple[bool, str]]:
    """Whether each is a heading, and its text. An empty line parts one from the next.

    >>> paragraphs("# To {participant}\\n\\nHello", {"participant": "{date}"})
    [(True, 'To {date}'), (False, 'Hello')]
    """

    def filled(field: re.Match[str]) -> str:
        if field[1] not in values:
            known = ", ".join(f"{{{name}}}" for name in FIELDS)
            raise Refusal(f"The letter has the field {field[0]}, which is not known. Choose from {known}.")
        return values[field[1]]

    written = [each.strip() for each in re.split(r"\n\s*\n", template.replace("\r\n", "\n")) if each.strip()]
    if not written:
        raise Refusal("The letter is empty. Write one, or use the usual one.")
    return [(each.startswith(HEADING), re.sub(r"\{(\w+)\}", filled, each.removeprefix(HEADING))) for each in written]
