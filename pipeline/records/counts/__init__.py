"""Counts of stock. They are cleaned and added up here, and nowhere else.

``lists`` turns stored rows into lists, each a snapshot of one place. ``shelves`` lays each list over those before it.
``stock`` adds up what is left, with the open purchase orders.
"""
