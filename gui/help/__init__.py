"""The Help menu, whose pages work offline."""
