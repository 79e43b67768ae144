"""The actors among which one problem is divided."""
