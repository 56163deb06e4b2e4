"""Pages for people to read: words first, then charts."""
