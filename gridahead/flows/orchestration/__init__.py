"""The night and the fleet as Prefect flows, and the servers that they run on."""
