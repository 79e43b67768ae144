"""Names, the name:key=value syntax, options read from signatures, and plug-ins."""
