"""Stock lists, price lists and purchase orders: from the columns as sent to pieces, and the price of one.

``lines`` has what the three share, and ``list_day`` finds the day of a list that has no column for it.
"""

from pipeline.intake.shelf.orders import open_orders
from pipeline.intake.shelf.prices import prices
from pipeline.intake.shelf.stock import stock

STEPS = {"inventory": stock, "parts": prices, "purchase_orders": open_orders}
"""By kind of table, what works out its fields from its aids and labels."""
