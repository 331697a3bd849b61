"""The Network panel: the diagram, congestion over time, reserves and commitment."""
