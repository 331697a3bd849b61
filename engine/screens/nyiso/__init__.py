"""Mitigation inside a rolling commitment, as New York applies it: each cycle arms, tests and binds the next."""
