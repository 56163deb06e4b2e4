"""A problem in, a checked schedule out. Nothing here knows of files, MLflow or Prefect."""
