"""The work behind each command, which the command line, the window and `storage.api` share."""
