"""Forecasters, their scores and the MLflow registry."""
