"""Every public view. Importing this module also puts every table into ``schema.metadata``."""

from pipeline.database.schema import View
from pipeline.database.tables import fit_cache, remembered  # noqa: F401
from pipeline.database.views import backtests, records, results

VIEWS: dict[str, View] = {view.name: view for view in (*results.VIEWS, *backtests.VIEWS, *records.VIEWS)}
"""The views by name. One that reads another comes after it."""
