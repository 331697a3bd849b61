"""What an offer is compared with: accepted offers, prices, costs and import indices."""
