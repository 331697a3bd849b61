"""The other programs that the build calls, and conda-forge's packages for Windows."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def require(*programs: str) -> None:
    if missing := [name for name in programs if not shutil.which(name)]:
        sys.exit(f"This needs {', '.join(missing)}. See docs/install.md.")


def run(*words: str | Path) -> None:
    if subprocess.run(words).returncode:
        sys.exit(f"{words[0]} failed, for the reason above.")


@dataclass(frozen=True)
class CondaPackage:
    name: str
    version: str
    licence: str
    folder: Path
    """As it was published. An environment's copy may have this machine's paths written into it."""


def conda_packages(scratch: Path, *wanted: str) -> dict[str, CondaPackage]:
    """These packages for Windows, and all that they need. `scratch` is a new folder."""
    source = "--platform=win-64", "--override-channels", "--channel=conda-forge"
    run("micromamba", "create", "--quiet", "--yes", "--prefix", scratch, *source, *wanted)
    records = [json.loads(file.read_bytes()) for file in sorted(scratch.glob("conda-meta/*.json"))]
    return {
        each["name"]: CondaPackage(each["name"], each["version"], each["license"], Path(each["extracted_package_dir"]))
        for each in records
    }
