"""Prefect flows, and the processes that run them: order, retries, schedules and fan-out."""
