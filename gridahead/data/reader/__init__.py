"""One reader for users' files, in layers: bytes, text, a table, stamps and numbers, then readings."""
