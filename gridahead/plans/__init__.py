"""A site's published plans, the state that they carry forward, and their scores."""
