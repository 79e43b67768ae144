"""One reader for each named file format."""
