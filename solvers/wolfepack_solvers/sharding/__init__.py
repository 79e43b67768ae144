"""Work that splits into parts, which give the same bits in one process or in many."""
