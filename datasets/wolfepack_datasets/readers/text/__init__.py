"""Delimited text: its encoding, dialect, rows and numbers."""
