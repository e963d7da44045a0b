"""How much stock to hold against a demand."""
