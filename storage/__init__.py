"""The case file, readers and exports. Private, but for `storage.api`."""
