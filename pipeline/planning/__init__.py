"""From demand, supply terms and counts to stock levels and orders. Nothing here knows of a fleet."""
