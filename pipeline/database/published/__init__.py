"""The result tables of a publication. ``PUBLISHED[name]`` is shown by the view ``current_<name>``."""

from sqlalchemy import Table

from pipeline.database.published import lives, norms, supply

PUBLISHED: dict[str, Table] = {
    table.info["name"]: table
    for module in (norms, supply, lives)
    for table in vars(module).values()
    if isinstance(table, Table)
}
