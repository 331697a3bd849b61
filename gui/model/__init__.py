"""What the window shows, with no Qt in it: the open case, a run's results, and the one selection."""
