"""The rule that a controller follows between the plan and the meter."""
