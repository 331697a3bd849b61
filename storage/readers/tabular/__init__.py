"""Any table with a header: finding it, and reading the input tables in their own format."""
