"""The steps of a run, and the Prefect flows over them."""
