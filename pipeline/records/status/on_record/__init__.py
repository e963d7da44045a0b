"""Time that was never on record must not pass as time without failure.

Where a log begins can mostly be seen, and is allowed for. Where it ends with a warranty must be stated.
"""
