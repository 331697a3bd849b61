"""The commands of docs/install.md: always with stand-ins for the libraries, and on request with the real ones."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, ROOT, blocks, page, section
from tests.storage.exports.programs import run

downloads = pytest.mark.skipif(
    not os.environ.get("OFFERLENS_TEST_DOWNLOADS"), reason="it downloads 300 MB: set OFFERLENS_TEST_DOWNLOADS=1"
)
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it runs the page's commands for Linux and macOS")
NO_NETWORK = ["unshare", "--map-root-user", "--net"]
PLAIN_PYTHON = Path(sys.base_prefix) / "bin"


def commands(heading):
    return [words for block in blocks(section("install", heading)) for words in block.commands]


def gathered(heading, folder, python=PLAIN_PYTHON / "python3", **settings):
    """Returns the last line printed. The folder is named in full, so that nothing is written into the checkout."""
    words = [folder / word if word == "wheels" else word for word in commands(heading)[0][1:]]
    done = subprocess.run([python, *words], cwd=ROOT, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def offline(folder, *lines, status=0, within=NO_NETWORK):
    """With no display, and none of this machine's settings for Python, pip or uv."""
    settings = {
        "PATH": os.pathsep.join([str(PLAIN_PYTHON), os.environ["PATH"]]),
        "HOME": str(folder),
        "PIP_CONFIG_FILE": os.devnull,
        "UV_NO_CONFIG": "1",
        # Compiling every module of every library would treble the time.
        "PIP_COMPILE": "false",
    }
    for words in lines:
        done = subprocess.run([*within, *words], cwd=folder, env=settings, capture_output=True, text=True)
        assert done.returncode == status, f"{shlex.join(words)}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def write_stand_ins(folder):
    """A wheel for each dependency, which only points at the libraries that run these tests."""
    folder.mkdir()
    for requirement in tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]:
        name = re.match(r"[\w-]+", requirement)[0].lower().replace("-", "_")
        version = metadata.version(name)
        about = f"{name}-{version}.dist-info"
        with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
            wheel.writestr(f"{name}.pth", sysconfig.get_path("purelib"))
            wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")


SHOW_MANUAL = """
from PySide6.QtWidgets import QApplication
from gui.help import manual, page_view

application = QApplication(["", "-platform", "offscreen"])
view = page_view.PageView()
view.draw(manual.page("README"))
assert view.loadResource(2, "docs/pictures/findings.png").width() > 100
assert (manual.ROOT / "docs/example/offers.csv").exists()
print(manual.ROOT, *(name for names in manual.contents().values() for name in names), sep="\\n")
"""


def assert_shows_its_manual(folder, python):
    root, *pages = offline(folder, [python, "-c", SHOW_MANUAL], within=[]).splitlines()
    assert Path(root).is_relative_to(folder.resolve()) and set(PAGES) <= set(pages)


@pytest.mark.skipif(not shutil.which("uv"), reason="it installs with uv")
@pytest.mark.slow
def test_the_gathered_folder_installs_the_whole_program(tmp_path):
    pytest.importorskip("hatchling")
    write_stand_ins(tmp_path / "libraries")
    # pip reads a false PIP_NO_BUILD_ISOLATION as "do not isolate", and so builds with this environment's hatchling.
    no_index = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path / "libraries"), "PIP_NO_BUILD_ISOLATION": "0"}
    said = gathered("For a machine like this one", tmp_path, sys.executable, **no_index)
    assert offline(tmp_path, *commands("2. Check the folder"), within=[]).split()[0] == said.split()[-1]

    offline(tmp_path, *commands("With uv"), within=[])
    [installed] = tmp_path.glob("offerlens-env/lib/*/site-packages")
    source = [path for part in ("main.py", "engine/**/*.*", "storage/**/*.*", "gui/**/*.*") for path in ROOT.glob(part)]
    wanted = [path.relative_to(ROOT) for path in source if path.suffix != ".pyc"]
    assert [path for path in wanted if not (installed / path).exists()] == []
    assert "gte.min_offer" in offline(tmp_path, ["offerlens-env/bin/offerlens", "rulebook", "iso-ne"], within=[])
    assert_shows_its_manual(tmp_path, "offerlens-env/bin/python")


@pytest.fixture
def machine(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*NO_NETWORK, "true"]).returncode:
        pytest.skip("this machine cannot run a command without its network")
    (tmp_path / "machine").mkdir()
    yield tmp_path / "machine"
    shutil.rmtree(tmp_path / "machine")


@downloads
def test_pip_refuses_an_altered_wheel_then_installs_the_true_one_and_upgrades(machine):
    gathered("For a machine like this one", machine)
    make, install = commands("With pip")
    [own] = (machine / "wheels").glob("offerlens-*.whl")
    true = own.read_bytes()
    with zipfile.ZipFile(own, "a") as wheel:
        wheel.writestr("extra.py", "")
    offline(machine, make)
    assert "DO NOT MATCH THE HASHES" in offline(machine, install, status=1)
    assert not list(machine.glob("offerlens-env/lib/*/site-packages/numpy"))

    own.write_bytes(true)
    offline(machine, install)
    [program] = machine.glob("offerlens-env/lib/*/site-packages/main.py")
    program.write_text("raise SystemExit('An older build of the same version')")
    offline(machine, *commands("Upgrading"), *commands("4. Try it"))
    assert "Synthetic market" in run("pdftotext", machine / "trial.pdf", "-")
    assert_shows_its_manual(machine, "offerlens-env/bin/python")


@downloads
def test_from_a_git_address_it_runs_the_demo_and_shows_its_manual(tmp_path):
    places = {"UV_TOOL_DIR": str(tmp_path), "UV_TOOL_BIN_DIR": str(tmp_path / "offerlens-env/bin")}
    subprocess.run(["uv", "tool", "install", f"git+{ROOT.as_uri()}"], cwd=tmp_path, env=os.environ | places, check=True)
    offline(tmp_path, *commands("4. Try it"), within=[])
    assert "Synthetic market" in run("pdftotext", tmp_path / "trial.pdf", "-")
    assert_shows_its_manual(tmp_path, "offerlens/bin/python")


@downloads
def test_the_folder_for_windows_holds_all_that_windows_needs(machine):
    """Unlike pip, uv takes environment markers from the system that it is told to resolve for."""
    gathered("For Windows, from any system", machine)
    _, resolve = commands("For Windows, from any system")
    assert "colorama==" in offline(machine, resolve)
    next((machine / "wheels").glob("colorama-*")).unlink()
    assert "colorama" in offline(machine, resolve, status=1)


def test_the_commands_for_windows_are_those_tested_on_linux():
    linux, windows = blocks(section("install", "With pip"))
    assert windows.text.replace("py -m", "python3 -m").replace("Scripts", "bin").replace("\\", "/") == linux.text


def test_a_folder_that_exists_is_left_alone(tmp_path):
    done = subprocess.run([sys.executable, ROOT / "install" / "gather.py", tmp_path], capture_output=True, text=True)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "Name a new folder" in done.stderr


def test_no_page_asks_an_index_for_a_package_by_name():
    found = [
        line for name in PAGES for line in re.findall(r"(?:pipx?|uv tool) (?:install|download) [^`\n]*", page(name))
    ]
    assert found
    from_folders = re.compile(r".* \.( --with \S+/\S+)? *(#.*)?")
    assert [line for line in found if "--no-index" not in line and not from_folders.fullmatch(line)] == []
