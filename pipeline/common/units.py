"""The length of a year."""

DAYS_A_YEAR = 365.25
HOURS_A_YEAR = 24 * DAYS_A_YEAR
