"""Optuna searches for the settings of each layer, and the settings that they leave in use."""
