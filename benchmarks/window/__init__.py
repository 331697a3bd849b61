"""The window on a full-size case."""
