"""How well each rulebook detects: exercises planted in a synthetic market, against its honest twin."""
