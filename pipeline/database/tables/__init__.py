"""The result tables of a publication. ``PUBLISHED[name]`` is shown by the view ``current_<name>``."""

from sqlalchemy import Table

from pipeline.database.tables import demand, lives, norms, stock

PUBLISHED: dict[str, Table] = {
    table.info["name"]: table
    for module in (norms, demand, stock, lives)
    for table in vars(module).values()
    if isinstance(table, Table)
}
