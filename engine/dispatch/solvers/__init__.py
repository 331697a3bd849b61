"""The LP, its exact shortcuts and unit commitment. `select` chooses among them."""
