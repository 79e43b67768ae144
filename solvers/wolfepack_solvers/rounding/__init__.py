"""From a fractional point to whole units."""
