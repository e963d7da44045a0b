"""What became of each dealer's rows."""
