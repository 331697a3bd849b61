"""A seeded, invented market with exercises of market power planted in it, and innocent events that resemble them."""
