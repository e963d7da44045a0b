"""The database: its tables, views, migrations and connections."""
