"""The compiled repair and cost. A change to any file here compiles them again."""
