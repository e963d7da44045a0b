"""The ledger of issues, returns and cancellations: first which revision of each line holds, then what is left of it.

``revisions`` and ``netting`` are the rules. ``corrections`` and ``workshop`` apply them to the repair log,
``counter`` applies them to sales, and ``overlap`` finds what is in both.
"""
