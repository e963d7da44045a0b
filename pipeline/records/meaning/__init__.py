"""The check of meaning: each new load against the register, the catalogue and its dealer's history.

What is surely wrong is held back. What is doubtful counts, and is reported. Nothing is written here.
"""
