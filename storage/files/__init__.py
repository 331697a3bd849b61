"""Plain files: atomic writes, the user's folders and the error log."""
