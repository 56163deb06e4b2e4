"""The example site: a simulated campus that needs no network."""
