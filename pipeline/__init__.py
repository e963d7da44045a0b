"""The stages from dealer files to a publication, as plain functions."""
