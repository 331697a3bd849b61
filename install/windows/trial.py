"""Install, use, upgrade and uninstall Offerlens under Wine, as an analyst would. It stops at the first failure."""

import argparse
import shutil
import tempfile
import zipfile
from pathlib import Path

from install.windows.bundle import LIBRARIES
from install.windows.programs import require
from install.windows.wine import BINUTILS, Wine, new_windows, wait_for

CASE = "Marché d'été.olcase"
_LONG_PATH = ";".join(["%SystemRoot%\\Tools", *(f"C:\\Another program\\{number}" for number in range(80))])
_LISTED = "HKCU\\Software\\Microsoft\\Windows\\CurrentVersion\\Uninstall"
_OTHER_PYTHON = {"PYTHONHOME": "C:\\Another Python", "PYTHONPATH": "C:\\Another Python\\Lib"}
_PACKAGE = {
    "METADATA": "Metadata-Version: 2.1\nName: northland\nVersion: 1\n",
    "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "entry_points.txt": "[offerlens.rulebooks]\nnorthland = northland\n",
    "RECORD": "",
}
_WITH_NO_CONSOLE = """
import sys, traceback
from contextlib import closing
from functools import partial
from pathlib import Path

try:
    from engine.progress import no_progress
    from gui.background.process import Worker
    from gui.reports import pdf
    from storage import exports

    assert sys.stdin is sys.stdout is sys.stderr is None
    case, audience = Path(sys.argv[1]), exports.Audience()
    work = partial(exports.export_all, case, [case.with_name("worker.pdf")], 1, None, audience, pdf.draw_with_no_window)
    with closing(Worker()) as worker:
        worker.run(partial(work, force=False, allow_stale=False), no_progress)
    outcome = "done"
except BaseException:
    outcome = traceback.format_exc()
Path(__file__).with_suffix(".txt").write_text(outcome, encoding="utf-8")
"""


def check(what: str, holds: object, found: object = "") -> None:
    print(f"{'ok' if holds else 'FAILED':7}{what}", flush=True)
    if not holds:
        raise SystemExit(str(found) or 1)


class Trial:
    def __init__(self, wine: Wine, setup: Path) -> None:
        self.wine, self.setup = wine, setup
        self.program = wine.home / "AppData/Local/Programs/Offerlens"
        self.shortcut = wine.home / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Offerlens.lnk"
        self.case = wine.home / "Documents" / CASE

    def offerlens(self, *words: str, status: int = 0) -> str:
        return self.wine.run(self.program / "bin/offerlens.exe", *words, status=status, **_OTHER_PYTHON)

    def user_path(self) -> str:
        return self.wine.run("reg", "query", "HKCU\\Environment", "/v", "Path").partition("REG_EXPAND_SZ")[2].strip()

    def windows(self, title: str) -> list[str]:
        return self.wine.outside("xdotool", "search", "--onlyvisible", "--name", title).split()

    def window(self, title: str) -> str:
        wait_for(f"a window called {title}", lambda: self.windows(title))
        return self.windows(title)[0]

    def press(self, window: str, keys: str) -> None:
        """With no window manager, it is a click that makes a window active."""
        click = "windowraise", window, "mousemove", "--window", window, "2", "2", "click", "1"
        self.wine.outside("xdotool", *click, "windowfocus", window, "sleep", "3", "key", keys)

    def quit(self, window: str) -> None:
        self.press(window, "ctrl+q")
        wait_for("Offerlens to end", lambda: "pythonw" not in self.wine.running())

    def install(self) -> None:
        self.wine.run(self.setup, "/S")
        check("It installs in the user's own folder, with a Start menu entry", self.shortcut.exists())
        self.wine.fill_gaps(self.program / LIBRARIES / "PySide6")

    def install_by_its_pages(self) -> None:
        self.wine.start("/unix", self.setup)
        pages = self.window("Offerlens Setup")

        def finished() -> bool:
            self.press(pages, "Return")
            return not self.windows("Offerlens Setup")

        wait_for("the installer's last page", finished)
        self.quit(window := self.window("^Offerlens$"))
        check("Enter leads through the installer's pages, and the last opens the window", window)

    def use_the_command(self) -> None:
        said = self.wine.run("cmd", "/c", "offerlens", "--version")
        check("A command prompt finds offerlens", said.startswith("Offerlens "), said)
        self.offerlens("demo", CASE, "--days", "8", "--resources", "20", "--interval-minutes", "60")
        self.offerlens("run", CASE, "--rulebook", "ontario-msp-2006", "--cores", "2")
        check("The demo is screened on two cores, and verifies", self.offerlens("verify", CASE))
        pdf, workbook = (self.case.with_name(f"Résumé 1.{ending}") for ending in ("pdf", "xlsx"))
        for out in pdf, workbook:
            self.offerlens("export", CASE, out.name)
        check("It exports a PDF", "Synthetic market" in self.wine.outside("pdftotext", pdf, "-"))
        with zipfile.ZipFile(workbook) as parts:
            check("It exports a workbook", b"Findings" in parts.read("xl/workbook.xml"))
        check("It prints its manual", "# Input tables" in self.offerlens("manual", "input-tables"))
        check("A refusal ends with status 1", "There is no case" in self.offerlens("verify", "x.olcase", status=1))

    def use_the_worker(self) -> None:
        (script := self.case.with_name("worker.py")).write_text(_WITH_NO_CONSOLE, encoding="utf-8")
        self.wine.start("/wait", *map(self.wine.windows_path, (self.program / "python/pythonw.exe", script, self.case)))
        outcome = script.with_suffix(".txt").read_text(encoding="utf-8")
        text = self.wine.outside("pdftotext", script.with_suffix(".pdf"), "-")
        check("With no standard streams, the worker process exports a PDF", "Synthetic market" in text, outcome)

    def use_the_window(self) -> None:
        self.wine.start(self.wine.windows_path(self.case))
        window = self.window(" Offerlens$")
        running = self.wine.running()
        check("A double click opens the case, with no console", "pythonw" in running and "python." not in running)
        self.press(window, "F1")
        self.press(manual := self.window("Offerlens manual$"), "Escape")
        check("F1 opens the manual", manual)
        self.wine.run(self.setup, "/S", status=2)
        check("The installer leaves a running Offerlens alone", (self.program / "bin/offerlens.exe").exists())
        self.quit(window)
        self.wine.start(self.wine.windows_path(self.shortcut))
        self.quit(window := self.window("^Offerlens$"))
        check("The Start menu opens the window", window)
        log = self.wine.home / "AppData/Local/Offerlens/offerlens.log"
        logged = log.read_text(encoding="utf-8") if log.exists() else ""
        check("No fault was logged", ", Python 3" not in logged, logged)

    def upgrade_and_uninstall(self) -> None:
        before = self.case.read_bytes()
        kept = [Path(shutil.copy(self.case, folder)) for folder in (self.program, self.program / "python")]
        python, wheel = self.program / "python/python.exe", self.case.with_name("northland-1-py3-none-any.whl")
        with zipfile.ZipFile(wheel, "w") as archive:
            for name, text in _PACKAGE.items():
                archive.writestr(f"northland-1.dist-info/{name}", text)
        self.wine.run(python, "-m", "pip", "install", "--no-index", wheel.name)
        self.wine.run("reg", "add", "HKCU\\Environment", "/v", "Path", "/t", "REG_EXPAND_SZ", "/d", _LONG_PATH, "/f")
        self.install_by_its_pages()
        check("It installs over itself, and keeps a long PATH whole", self.user_path().startswith(f"{_LONG_PATH};C:"))
        check("A package that was added is still listed", "northland" in self.offerlens("packages"))
        self.wine.run(python, "-m", "pip", "uninstall", "--yes", "northland")
        self.wine.run(self.program / "Uninstall.exe", "/S")
        # The uninstaller hands over to a copy of itself.
        wait_for("the uninstaller", lambda: "Offerlens" not in self.wine.run("reg", "query", _LISTED))
        left = set(self.program.rglob("*"))
        check("Uninstalling leaves only the cases", left == {*kept, self.program / "python"}, left)
        check("They are as they were", all(case.read_bytes() == before for case in [self.case, *kept]))
        keys = self.wine.run("reg", "query", "HKCU\\Software", "/s")
        traces = [each for each in ("Offerlens.Case", "Programs\\Offerlens") if each in keys]
        check("The registry and the Start menu are clean", not (traces or self.shortcut.exists()), traces)
        check("PATH is as it was", self.user_path() == _LONG_PATH)


def main() -> None:
    parser = argparse.ArgumentParser("python -m install.windows.trial", description=__doc__)
    parser.add_argument("setup", type=Path, help="the installer")
    setup = parser.parse_args().setup.resolve()
    require("wine", "Xvfb", "xdotool", "pdftotext", "micromamba", f"{BINUTILS}-ld")
    with tempfile.TemporaryDirectory() as folder, new_windows(Path(folder)) as wine:
        trial = Trial(wine, setup)
        trial.install()
        trial.use_the_command()
        trial.use_the_worker()
        trial.use_the_window()
        trial.upgrade_and_uninstall()


if __name__ == "__main__":
    main()
