"""Every public view. Importing this module also puts every table into ``schema.metadata``."""

from pipeline.database import record_views, remembered, result_views  # noqa: F401
from pipeline.database.published import fit_cache  # noqa: F401
from pipeline.database.schema import View

VIEWS: dict[str, View] = {view.name: view for view in (*result_views.VIEWS, *record_views.VIEWS)}
"""The views by name. One that reads another comes after it."""
