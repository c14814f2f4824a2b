"""What the flow stands on: its tasks, artifacts and events, and a Prefect server or Dask cluster."""
