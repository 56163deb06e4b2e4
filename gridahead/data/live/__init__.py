"""Inputs that come over the network: files at a URL, and Open-Meteo's forecasts."""
