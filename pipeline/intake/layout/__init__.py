"""Where the table is in a grid of cells, and which rows of it are data."""
