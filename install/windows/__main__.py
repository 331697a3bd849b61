"""Build Offerlens's installer for Windows. It needs Linux, the internet, uv, micromamba and NSIS."""

import argparse
import hashlib
import shutil
import tempfile
from pathlib import Path

from engine import VERSION
from install.windows import bundle, file_lists, licences
from install.windows.programs import CHECKOUT, require, run

_HERE = Path(__file__).resolve().parent


def build(scratch: Path) -> Path:
    folder = scratch / "bundle"
    print("Fetching Python and the libraries", flush=True)
    python = bundle.add_python(folder, scratch)
    bundle.add_libraries(folder, scratch)
    bundle.add_command(folder)
    bundle.add_icon(folder)
    shutil.copy(_HERE / "user_path.py", folder / "python")
    parts = [*map(licences.of_conda, python), *licences.of_wheels(folder / bundle.LIBRARIES), *licences.from_debian()]
    licences.write(folder / "Licences.txt", parts)

    print("Compiling and compressing", flush=True)
    bundle.add_bytecode(folder)
    (scratch / "removal.nsh").write_text(file_lists.removal(folder), encoding="utf-8-sig")
    settings = {
        "VERSION": VERSION,
        "SCRATCH": scratch,
        "KILOBYTES": sum(file.stat().st_size for file in folder.rglob("*")) // 1024,
        "LONGEST_FOLDER": file_lists.longest_folder(folder),
    }
    run("makensis", "-V2", "-WX", *(f"-D{name}={value}" for name, value in settings.items()), _HERE / "setup.nsi")
    return scratch / "installer.exe"


def main() -> None:
    parser = argparse.ArgumentParser("python -m install.windows", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=CHECKOUT / "dist", help="by default, dist")
    asked = parser.parse_args()
    require("uv", "micromamba", "makensis")
    asked.folder.mkdir(parents=True, exist_ok=True)
    out = asked.folder / f"Offerlens-{VERSION}-setup.exe"
    with tempfile.TemporaryDirectory(dir=asked.folder.resolve()) as scratch:
        build(Path(scratch)).replace(out)
    print(f"The SHA-256 of {out} is {hashlib.sha256(out.read_bytes()).hexdigest()}")


if __name__ == "__main__":
    main()
