"""One reader for each type of column."""
