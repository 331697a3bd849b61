"""Charts on pyqtgraph, all with the same legend, read-out, zoom and copying."""
