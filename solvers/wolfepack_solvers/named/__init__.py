"""Data that comes with names, and the one way to match it to variables.

Whatever has names is matched by name. An array is always in the order of the objective's variables.
"""
