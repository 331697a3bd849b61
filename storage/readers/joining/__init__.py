"""For operators whose tables mean something only beside one another, and may come in separate imports."""
