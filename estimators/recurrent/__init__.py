"""Recurrent events: the replacements of one part on many machines, also where the log leaves lives open."""
