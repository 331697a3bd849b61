"""From paths to grids of text: through folders and archives, and out of text files and workbooks."""
