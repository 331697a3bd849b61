"""The Offers panel."""
