"""Sending objects and stored graphs to actors."""
