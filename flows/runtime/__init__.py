"""The processes in which Prefect and the flows run."""
