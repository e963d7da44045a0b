"""The mathematics: arrays in, frozen dataclasses out. No files, database or Prefect."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # so that a user's own folder of this name stays importable
