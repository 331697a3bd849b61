"""The market model and the rules, on arrays. Private: scripts use `storage.api`."""

VERSION = "0.2.0"
