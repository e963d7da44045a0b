"""Planned services: the gaps between them, the schedule that those show, and the services that will fall due."""
