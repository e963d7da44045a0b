"""Telling the views that we installed from a user's, so that an upgrade never replaces one of theirs."""

import json

from sqlalchemy import Connection

from pipeline.common.errors import SparenormsError
from pipeline.database.address import describe
from pipeline.database.revisions import stored_revision
from pipeline.database.schema import metadata
from pipeline.database.tables.remembered import recall, remember
from pipeline.database.views.registry import VIEWS

_INSTALLED = "installed_views"
_UNRECORDED = {
    "0001": "corrected_repairs dealer_status loaded_files rejected_rows waiting_rows",
    "0002": """backtest_results backtest_summary current_allocation current_dealers current_demand current_experts
        current_fits current_gamma current_meter_flags current_monthly_demand current_monthly_history
        current_network_demand current_norms current_norms_by_age current_parameters current_queue current_queue_curve
        current_repair_quality current_replacement_laws current_stock current_stock_curve current_survival
        current_systems norm_changes norm_history publication_history""",
    "0003": """backtest_coverage backtest_stock current_fleet_changes current_orders current_purchase_plan
        current_signals current_stock_summary current_transfers current_warehouse_stock current_warnings findings""",
}
"""The first two releases kept no list of their views. These are by the revision from which a database may have them."""
_VIEWS_FOUND = {
    "sqlite": "SELECT lower(name) FROM sqlite_master WHERE type = 'view'",
    "postgresql": "SELECT relname FROM pg_class WHERE relkind IN ('v', 'm') AND pg_table_is_visible(oid)",
}


def refuse_namesakes(connection: Connection) -> None:
    """Stop if a user's view has a name that this release needs. The database itself refuses a table's."""
    found = set(connection.exec_driver_sql(_VIEWS_FOUND[connection.dialect.name]).scalars())
    if taken := sorted((found - _installed(connection)) & {*VIEWS, *metadata.tables}):
        several = len(taken) > 1
        raise SparenormsError(
            f"Database {describe(connection.engine.url)} was left untouched: this release needs the "
            f"{'names' if several else 'name'} {', '.join(taken)}, which "
            f"{'views of yours have. Rename them' if several else 'a view of yours has. Rename it'}, and try again"
        )


def remember_installed(connection: Connection) -> None:
    remember(connection, _INSTALLED, json.dumps(list(VIEWS)))


def _installed(connection: Connection) -> set[str]:
    revision = stored_revision(connection) or ""
    if revision >= max(_UNRECORDED) and (recorded := recall(connection, _INSTALLED)):
        return set(json.loads(recorded))
    return {name for since, names in _UNRECORDED.items() if since <= revision for name in names.split()}
