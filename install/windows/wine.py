"""A Windows to try the installer in: Wine on a screen of its own, with its gaps filled. None of this is shipped."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from install.windows.programs import conda_packages, run

USER = "Zoé van Dijk"
"""So that every path has spaces and an accent."""
BINUTILS = "x86_64-w64-mingw32"
_SECONDS = 600


def wait_for(what: str, found: Callable[[], object]) -> None:
    end = time.monotonic() + _SECONDS
    while not found():
        if time.monotonic() > end:
            raise TimeoutError(f"Waited in vain for {what}.")
        time.sleep(1)


class Wine:
    def __init__(self, folder: Path, display: str) -> None:
        self.folder = folder
        self.system = folder / "wine/drive_c/windows/system32"
        self.home = folder / "wine/drive_c/users" / USER
        self.settings = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "DISPLAY": display,
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;winemenubuilder.exe=",
        }

    def outside(self, *words: str | Path) -> str:
        """A Linux program, on Wine's screen."""
        return subprocess.run(words, env=self.settings, capture_output=True, text=True).stdout

    def start(self, *words: str | Path) -> None:
        """As a double click does, with no console."""
        subprocess.run(["wine", "start", *words], env=self.settings, stdout=subprocess.DEVNULL, check=True)

    def run(self, *words: str | Path, status: int = 0, **settings: str) -> str:
        # Under Wine, Python's standard streams must be pipes.
        where = self.home / "Documents" if self.home.exists() else self.folder
        done = subprocess.run(
            ["wine", *words], env=self.settings | settings, cwd=where, input=b"", capture_output=True, timeout=_SECONDS
        )
        said = (done.stdout + done.stderr).decode(errors="replace")
        if done.returncode != status:
            raise RuntimeError(f"{words} ended with {done.returncode}, not {status}:\n{said}")
        return said

    def running(self) -> str:
        return self.run("wmic", "process", "get", "name").replace("\0", "")

    def windows_path(self, path: Path) -> str:
        return "C:\\" + "\\".join(path.relative_to(self.folder / "wine/drive_c").parts)

    def fill_gaps(self, qt: Path) -> None:
        """Wine 8 lacks parts of four libraries of Windows. Those that only Qt calls need do nothing."""
        ucrt = conda_packages(self.folder / "ucrt", "ucrt")["ucrt"].folder / "ucrtbase.dll"
        shutil.copy(ucrt, self.system / "ucrtbase.new")
        (self.system / "ucrtbase.new").replace(self.system / "ucrtbase.dll")
        self._stand_in("bcryptprimitives", ["ProcessPrng=advapi32.SystemFunction036"])
        for library, caller in ("icuuc", "Qt6Core.dll"), ("mscms", "plugins/platforms/qwindows.dll"):
            imports = self.outside(f"{BINUTILS}-objdump", "-p", qt / caller).partition(f"DLL Name: {library}.dll")[2]
            names = re.findall(r"^\t\w+\s+\d+\s+(\w+)$", imports.partition("\n\n")[0], re.MULTILINE)
            self._stand_in(library, [f"{name}=zero" for name in names])
        self.settings["WINEDLLOVERRIDES"] += ";ucrtbase=n,b;mscms=n"
        # Windows reads a user's file types together with the machine's. Wine reads only the machine's.
        self.run("reg", "copy", "HKCU\\Software\\Classes", "HKLM\\Software\\Classes", "/s", "/f")

    def _stand_in(self, library: str, exports: list[str]) -> None:
        source, code, listing = (self.folder / f"stand-in.{ending}" for ending in ("s", "o", "def"))
        source.write_text(".text\n.globl zero\nzero:\n  xorl %eax, %eax\n  ret\n", encoding="ascii")
        listing.write_text("\n".join(["EXPORTS", *exports, ""]), encoding="ascii")
        (out := self.system / f"{library}.dll").unlink(missing_ok=True)
        run(f"{BINUTILS}-as", "-o", code, source)
        run(f"{BINUTILS}-ld", "--shared", "--entry=0", "-o", out, code, listing)


@contextmanager
def new_windows(folder: Path) -> Iterator[Wine]:
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout
        wine = Wine(folder, f":{server.stdout.readline().strip()}")
        try:
            # Wine's own services would otherwise inherit a command's pipes, and hold them open.
            (folder / "wine").mkdir()
            for words in ("wineserver", "--persistent"), ("wine", "wineboot", "--init"):
                subprocess.run(words, env=wine.settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            wine.run("winecfg", "-v", "win10")
            yield wine
        finally:
            wine.outside("wineserver", "--kill")
            server.terminate()
