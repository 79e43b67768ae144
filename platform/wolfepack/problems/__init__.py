"""From a request to a checked problem with its identity."""
