"""Add a folder to the user's PATH, or remove it: `user_path.py add|remove FOLDER`.

The installer calls this because NSIS's strings end at 1,024 characters, and it would cut a longer PATH short.
"""

import sys


def changed(path: str, folder: str, add: bool) -> str:
    """Every other entry stays as it was written."""
    entries = path.split(";") if path else []
    others = [entry for entry in entries if entry.rstrip("\\").casefold() != folder.casefold()]
    return ";".join([*others, folder] if add else others)


if __name__ == "__main__":
    import winreg

    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
        try:
            before, kind = winreg.QueryValueEx(key, "Path")
        except FileNotFoundError:
            before, kind = "", winreg.REG_EXPAND_SZ
        if after := changed(before, sys.argv[2], add=sys.argv[1] == "add"):
            winreg.SetValueEx(key, "Path", 0, kind, after)
        elif before:
            winreg.DeleteValue(key, "Path")
