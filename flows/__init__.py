"""Thin Prefect flows: order, retries, schedules and fan-out."""
