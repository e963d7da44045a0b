"""Loading an inbox's files, and withdrawing a load."""
