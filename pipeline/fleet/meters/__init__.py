"""From meter values to each machine's cumulative use."""
