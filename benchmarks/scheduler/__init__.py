"""The sections of benchmarks/solver.py. Each has `measure(run)`, which gives rows, and `report(rows)`."""
