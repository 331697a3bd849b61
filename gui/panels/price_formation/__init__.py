"""Two tabs of Prices: why the price was what it was, and who set it."""
