"""Inputs that come over the network: files at a URL, Open-Meteo's forecasts, and the SOC sent to the API."""
