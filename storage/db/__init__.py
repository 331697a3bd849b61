"""The case file: its connection, revisions, runs and log."""
