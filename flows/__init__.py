"""Prefect flows, and the processes that run them: order, retries, schedules and fan-out."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # so that a user's own folder of this name stays importable
