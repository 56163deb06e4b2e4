"""The record of each run, and word of how it ended."""
