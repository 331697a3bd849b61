"""What a run stores: the tables, and the recording of tests and of the dispatch."""
