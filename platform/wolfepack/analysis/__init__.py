"""Reading results: browsing, export and the report."""
