"""The search for stores that share a site: a linear programme gives their paths."""
