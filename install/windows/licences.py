"""One file with the licence of everything in the installer. The build stops if any is missing."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from install.windows.programs import CondaPackage

_FROM_DEBIAN = {
    "NSIS, the installer": "nsis",
    "Qt's notices": "libqt6core6",
    "FreeType, in Qt": "libfreetype6",
    "HarfBuzz, in Qt": "libharfbuzz0b",
    "PCRE2, in Qt": "libpcre2-16-0",
    "libpng, in Qt": "libpng16-16",
    "double-conversion, in Qt": "libdouble-conversion3",
    "MD4C, in Qt": "libmd4c0",
}
"""Qt's wheels have no notices for the code that is compiled into it, so Debian's packages of that code supply them."""
_NAMED_AS_ONE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_NOT_TEXT = ".py", ".pyc", ".rtf", ".docx"
_GNU = [Path("/usr/share/common-licenses", name) for name in ("LGPL-3", "GPL-3")]
_PUBLIC_DOMAIN = "blessing"
"""SQLite's terms, which ask for no notice."""
_PREFACE = """Offerlens for Windows holds the software below, each under the licence that follows its name.

Qt, PySide6 and Shiboken are used under the GNU Lesser General Public License, version 3. They are unchanged, in
python\\Lib\\site-packages, where you may replace them. The Qt Company publishes their source for each version, and
lists all the code of others that is in Qt under "Third-Party Code Used in Qt" in its documentation.
Portions of this software are copyright The FreeType Project. All rights reserved.
"""


@dataclass(frozen=True)
class Part:
    name: str
    terms: str
    files: list[Path]


def _texts(paths: Iterable[Path]) -> list[Path]:
    return sorted(path for path in paths if path.is_file() and path.suffix.lower() not in _NOT_TEXT)


def of_conda(package: CondaPackage) -> Part:
    files = _texts(package.folder.glob("info/licenses/**/*"))
    return Part(f"{package.name} {package.version}", package.licence, files)


def of_wheels(libraries: Path) -> list[Part]:
    parts = []
    for wheel in metadata.distributions(path=[str(libraries)]):
        terms = wheel.metadata.get("License-Expression", "")
        files = _texts(libraries / file for file in wheel.files or () if _NAMED_AS_ONE.search(str(file)))
        # Qt's wheels hold only the commercial licence, which is not the one used.
        parts.append(Part(f"{wheel.name} {wheel.version}", terms, _GNU if "LGPL-3.0" in terms else files))
    return parts


def from_debian() -> list[Part]:
    notices = Path("/usr/share/doc")
    return [Part(name, "", _texts(notices.glob(f"{package}*/copyright"))[:1]) for name, package in _FROM_DEBIAN.items()]


def write(out: Path, parts: list[Part]) -> None:
    parts = sorted(parts, key=lambda part: part.name.lower())
    needing = [part for part in parts if part.terms != _PUBLIC_DOMAIN]
    if lacking := [part.name for part in needing if not (part.files and all(map(Path.is_file, part.files)))]:
        sys.exit(f"No licence was found for {', '.join(lacking)}, so no installer was built. See docs/install.md.")
    lines = [_PREFACE, *(f"  {part.name}  {part.terms}".rstrip() for part in parts)]
    for part in needing:
        for file in part.files:
            text = file.read_text(encoding="utf-8", errors="replace")
            lines += ["", "=" * 100, f"{part.name}: {file.name}", "=" * 100, text]
    out.write_text("\n".join(lines), encoding="utf-8-sig", newline="\r\n")
