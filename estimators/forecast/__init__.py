"""Next year's demand of a fleet."""
