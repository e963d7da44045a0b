"""The public views: their descriptions, and their installation from ``sql/views``."""
