"""Fill a new folder with all that installs Offerlens on a machine with no internet. It needs only Python and pip."""

import argparse
import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def pip(*words: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", "pip", *words]).returncode:
        sys.exit("pip failed, for the reason above. No folder was written.")


def gather(folder: Path, target: list[str]) -> None:
    pip("wheel", CHECKOUT, "--no-deps", "--wheel-dir", folder)
    # Offerlens is named by its file. An index could only offer someone else's package of that name.
    [own] = folder.iterdir()
    pip("download", own, "--dest", folder, "--only-binary=:all:", *target)
    pinned = [
        f"{'=='.join(wheel.name.split('-')[:2])} --hash=sha256:{digest(wheel)}\n" for wheel in sorted(folder.iterdir())
    ]
    (folder / "requirements.txt").write_text("".join(pinned), encoding="ascii", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.add_argument("--platform", action="append", default=[], help="such as win_amd64; by default this machine's")
    parser.add_argument("--python-version", help="such as 3.13; by default this Python's")
    asked = parser.parse_args()
    folder = asked.folder.resolve()
    if folder.exists():
        sys.exit(f"{asked.folder} already exists. Name a new folder, so that two versions are never mixed.")
    target = [f"--platform={name}" for name in asked.platform]
    if asked.python_version:
        target.append(f"--python-version={asked.python_version}")
    try:
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            gather(Path(scratch) / "wheels", target)
            (Path(scratch) / "wheels").rename(folder)
    except OSError as fault:
        sys.exit(f"{asked.folder} could not be written: {fault.strerror}. Choose another place.")
    print(f"The SHA-256 of {asked.folder / 'requirements.txt'} is {digest(folder / 'requirements.txt')}")


if __name__ == "__main__":
    main()
