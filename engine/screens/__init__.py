"""The tests that rulebooks compose, each written once."""
