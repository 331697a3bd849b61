"""The Network panel: the diagram, congestion over time, and reserves and commitment."""
