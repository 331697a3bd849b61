"""The window. Private: scripts use `storage.api`."""
