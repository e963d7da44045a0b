"""From stored rows to the records that count. Nothing is written here."""
