"""Tables of cells, wherever they come from, and the one step that decides what each is."""
