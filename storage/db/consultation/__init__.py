"""What the log holds of each episode's consultation, and how that bears on a run's tables."""
