"""The folder that the installer copies: Python for Windows, Offerlens and its libraries, and the command."""

import compileall
import io
import os
import py_compile
import re
import shutil
import sys
import zipfile
from importlib import metadata
from pathlib import Path

from install.windows.programs import CHECKOUT, CondaPackage, conda_packages, run

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
"""The same as runs the build, which can therefore write its bytecode."""
LIBRARIES = Path("python/Lib/site-packages")

QT_MODULES = "Core", "Gui", "Widgets", "Svg", "OpenGL", "OpenGLWidgets"
"""Those that Offerlens and pyqtgraph import. The rest of Qt is left out, its network code included."""
_QT_KEPT = re.compile(
    rf"Qt6?({'|'.join(QT_MODULES)})\.(dll|pyd)|pyside6\.abi3\.dll|(msvcp|vcruntime)140.*|(?!scripts/).*\.py"
    r"|plugins/platforms/q(windows|offscreen|minimal)\.dll"
)
_NOT_NEEDED = "tk", "ucrt", "vcomp14"
"""Packages for a toolkit that is not used, a C library that is part of Windows, and OpenMP."""
_NOT_OF_PYTHON = "test", "tkinter", "idlelib", "turtledemo", "ensurepip", "__pycache__", "_test*", "_tkinter*", "*.pdb"
_NOT_OF_LIBRARIES = "bin", ".lock", "*/include", "*/**/tests", "**/*.lib", "**/*.pyi", "*.dist-info/direct_url.json"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def add_python(bundle: Path, scratch: Path) -> list[CondaPackage]:
    """Returns the packages from which anything was taken."""
    packages, home = conda_packages(scratch / "python", f"python={PYTHON}"), bundle / "python"
    taken = [python := packages["python"]]
    for part in "DLLs", "Lib":
        shutil.copytree(python.folder / part, home / part, ignore=shutil.ignore_patterns(*_NOT_OF_PYTHON))
    for file in [*python.folder.glob("*.exe"), *python.folder.glob("*.dll")]:
        shutil.copy(file, home)
    for package in packages.values():
        if package.name not in _NOT_NEEDED and (files := list(package.folder.glob("Library/bin/*.dll"))):
            taken.append(package)
            # Beside python.exe they are found with no help from PATH.
            for file in files:
                shutil.copy(file, home)
    # This file makes Python, and its child processes, deaf to the settings of any other Python on the machine.
    (home / f"python{PYTHON.replace('.', '')}._pth").write_text("DLLs\nLib\nLib\\site-packages\n", encoding="ascii")
    return taken


def add_libraries(bundle: Path, scratch: Path) -> None:
    """They have the versions of this environment, with which the tests ran."""
    libraries, tested = bundle / LIBRARIES, scratch / "tested.txt"
    tested.write_text("".join(f"{each.name}=={each.version}\n" for each in metadata.distributions()), encoding="utf-8")
    run("uv", "build", "--quiet", "--wheel", "--out-dir", scratch, CHECKOUT)
    [wheel] = scratch.glob("*.whl")
    target = "--python-platform=x86_64-pc-windows-msvc", f"--python-version={PYTHON}", "--only-binary=:all:"
    place = "--no-config", "--link-mode=copy", "--target", libraries
    run("uv", "pip", "install", "--quiet", *target, *place, "--constraints", tested, wheel)
    for pattern in _NOT_OF_LIBRARIES:
        for path in list(libraries.glob(pattern)):
            _remove(path)
    for path in sorted((qt := libraries / "PySide6").rglob("*"), reverse=True):
        if not (any(path.iterdir()) if path.is_dir() else _QT_KEPT.fullmatch(path.relative_to(qt).as_posix())):
            _remove(path)


def add_command(bundle: Path) -> None:
    """offerlens.exe, made as pip makes a command: its launcher, a line that names Python, and a zipped script."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr(zipfile.ZipInfo("__main__.py"), "from main import main\n\nmain()\n")
    launcher = (bundle / LIBRARIES / "pip/_vendor/distlib/t64.exe").read_bytes()
    (bundle / "bin").mkdir()
    (bundle / "bin/offerlens.exe").write_bytes(
        launcher + b"#!<launcher_dir>\\..\\python\\python.exe\r\n" + script.getvalue()
    )


def add_icon(bundle: Path) -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtGui import QGuiApplication

    from gui.shell.icon import icon

    _ = QGuiApplication.instance() or QGuiApplication([])
    if not icon().pixmap(256).save(str(bundle / "offerlens.ico")):
        sys.exit("The icon could not be written.")


def add_bytecode(bundle: Path) -> None:
    """Or else the first start would show nothing while it compiled pandas and scipy."""
    # A hash holds whatever becomes of the files' times.
    mode = py_compile.PycInvalidationMode.CHECKED_HASH
    compileall.compile_dir(
        bundle / "python", quiet=2, invalidation_mode=mode, stripdir=str(bundle), rx=re.compile("/site-packages/pip/")
    )
