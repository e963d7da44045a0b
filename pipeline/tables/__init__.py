"""The input tables, each declared once. Intake, storage, the settings and the manual read these declarations.

``declaration`` says what can be declared, ``shared`` and ``markers`` have the columns of several tables, and
``reference`` writes the manual's page. A new table needs its file, its place in ``TABLES`` and a migration. A new
column needs its field and a migration.
"""

from pipeline.tables.declaration import Field, InputTable, Merge
from pipeline.tables.experts import EXPERTS
from pipeline.tables.inventory import INVENTORY
from pipeline.tables.machines import MACHINES
from pipeline.tables.parts import PARTS
from pipeline.tables.plans import PLANS
from pipeline.tables.purchase_orders import PURCHASE_ORDERS
from pipeline.tables.readings import READINGS
from pipeline.tables.repairs import REPAIR_DETAILS, REPAIRS
from pipeline.tables.sales import SALES

TABLES = {
    table.name: table
    for table in (REPAIRS, EXPERTS, MACHINES, READINGS, PURCHASE_ORDERS, INVENTORY, SALES, PLANS, PARTS, REPAIR_DETAILS)
}
"""Every kind of table. A header that fits several is the first of them."""

STORED = {name: table for name, table in TABLES.items() if not table.half_of}
"""The kinds whose rows have a database table of their own."""

FIELDS = {field.name: field for table in TABLES.values() for field in table.fields if not field.derived}
"""Every column that a header can name. One name has one type and measure in all tables."""

AIDS = {field.name: field for table in TABLES.values() for field in table.aids}
"""The columns that are read and not stored."""

__all__ = ["AIDS", "FIELDS", "STORED", "TABLES", "Field", "InputTable", "Merge"]
