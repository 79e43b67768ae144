"""The stages of `auto`, and the plan that chooses among them."""
