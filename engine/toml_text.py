"""Writing TOML, which the standard library only reads. Its files here are laid out by hand, with comments."""

import json


def toml_value(value: object) -> str:
    """JSON's strings, numbers, truths and lists are TOML's too, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_comment(text: str) -> str:
    """On one line, whatever the text holds."""
    return "# " + "".join(each if each.isprintable() else " " for each in text)
