"""The page and the API. They only read the sites' folders; planning is left to other processes."""
