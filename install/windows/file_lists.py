"""What the installer's script must know of the files that it carries."""

from pathlib import Path

_MAX_PATH = 259


def _installed(path: Path, bundle: Path) -> str:
    return "\\".join(["$INSTDIR", *(part.replace("$", "$$") for part in path.relative_to(bundle).parts)])


def removal(bundle: Path) -> str:
    """NSIS lines that delete each file by name and each folder only if empty, so that nothing of the user's goes."""
    lines = []
    for path in sorted([bundle, *bundle.rglob("*")], reverse=True):
        name = _installed(path, bundle)
        if "__pycache__" in path.parts:
            continue
        if path.is_file():
            lines.append(f'Delete "{name}"')
            continue
        # Python may have added bytecode since.
        if any(path.glob("*.py")):
            lines += [f'Delete "{name}\\__pycache__\\*.pyc"', f'RMDir "{name}\\__pycache__"']
        lines.append(f'RMDir "{name}"')
    return "\n".join(lines) + "\n"


def longest_folder(bundle: Path) -> int:
    """The most characters that the chosen folder may have, if every path is to stay within Windows' limit."""
    return _MAX_PATH - 1 - max(len(str(path.relative_to(bundle))) for path in bundle.rglob("*"))
