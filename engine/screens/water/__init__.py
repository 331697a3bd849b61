"""Water moved back to the peak, and what that does to the price. Each rulebook has its own test of conduct."""
