"""Offers, the network and shift factors laid out for display. Nothing here decides a test."""
