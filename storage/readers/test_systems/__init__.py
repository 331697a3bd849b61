"""Published test systems, one module a format."""
