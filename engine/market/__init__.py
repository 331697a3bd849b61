"""The typed inputs: tables, time axis, resources, offer curves, costs and contracts."""
