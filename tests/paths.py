"""Where the checkout and the worked examples are."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE_CASES = ROOT / "tests" / "cli" / "examples"
EXAMPLE_REPLAYS = ROOT / "tests" / "cli" / "replay" / "examples"
