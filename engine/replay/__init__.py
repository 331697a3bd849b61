"""Trial offers against historical prices, which are taken as given."""
