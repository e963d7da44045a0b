"""The stages from dealer files to a publication, as plain functions."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # so that a user's own folder of this name stays importable
