"""A file for each kind of equipment: its limits, physics, cost, columns and baseline."""
