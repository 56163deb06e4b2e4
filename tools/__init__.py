"""Programs for those who work on gridahead. They are not installed with it."""
