"""Spare-part norms from failure and repair logs."""
