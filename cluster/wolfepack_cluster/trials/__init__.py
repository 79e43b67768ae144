"""The workers that run trials side by side."""
