"""Replaying past days as the nightly run would have met them."""
