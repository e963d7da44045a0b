"""The files that a publication is handed out as."""
