"""A mapping: the analyst's choices for files that cannot be read without them."""
