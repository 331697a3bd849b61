"""Plain files: text encodings, atomic writes, the user's folders and the error log."""
