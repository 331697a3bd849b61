"""The Replay panel: an offer on the left, and what it would have been dispatched and paid on the right."""
