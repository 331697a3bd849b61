"""Clearing the market: the LP, its exact shortcut, and the two-step counterfactual."""
