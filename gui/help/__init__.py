"""Help that works offline: the glossary, the list of keys, and what is said after an unexpected error."""
