"""Formats with a structure, a clock or a unit of their own."""
