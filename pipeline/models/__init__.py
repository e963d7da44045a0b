"""From fits to the result tables of a publication."""

from pipeline.models.run import Results, run_models

__all__ = ["Results", "run_models"]
