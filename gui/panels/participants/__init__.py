"""One firm over time."""
