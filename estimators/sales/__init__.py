"""Demand that names no machine, forecast from its own history: requests, their sizes, the season and the dealers."""
