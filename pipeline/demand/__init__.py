"""Next year's demand, from each of its sources. Planning imports this package, so this file imports no fleet."""
