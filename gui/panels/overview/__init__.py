"""Overview: the latest day, or any period, at a glance."""
