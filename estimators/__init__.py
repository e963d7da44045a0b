"""The mathematics: arrays in, frozen dataclasses out. No files, database or Prefect."""
