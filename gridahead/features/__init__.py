"""Series in, feature tables out, as known at an issue time."""
