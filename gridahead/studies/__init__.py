"""Backtests, tuning, the demo and the papers' examples."""
