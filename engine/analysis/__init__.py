"""Questions put to a run once it is made: how near a finding is to falling, what if, and what changed."""
