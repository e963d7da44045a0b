"""Loading an inbox's files, and withdrawing or accepting a load."""
