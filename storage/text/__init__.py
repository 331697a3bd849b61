"""Labels for tables and columns, and a run's outcome in sentences."""
