"""Migrations, views and example queries. Installed under the import name ``sparenorms_sql``."""
