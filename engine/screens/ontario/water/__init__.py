"""Energy-limited plants: the allocation ratio, its other causes, and the impact of reallocating."""
