"""What follows a finding: the record of each episode's consultation, replies, comparisons and scenarios."""
