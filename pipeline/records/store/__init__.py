"""How rows are stored once each, and read back."""
