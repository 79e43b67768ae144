"""The release, which every stored run records."""

__version__ = "0.3.0"
