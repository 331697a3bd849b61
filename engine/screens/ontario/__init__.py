"""The tests of Ontario's 2006 framework: fossil units, imports and water."""
