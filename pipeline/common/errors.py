"""Errors that users see. Each message is plain text that names the cause, and holds no password."""


class SparenormsError(Exception):
    """Trying again will not help: the input, a setting or an option must change."""


class TransientError(SparenormsError):
    """Trying again may help: a database or a source is out of reach or busy."""
