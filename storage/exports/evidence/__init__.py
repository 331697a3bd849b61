"""The allow-list: all that a pack, or the workings of a finding, may read of a case."""
