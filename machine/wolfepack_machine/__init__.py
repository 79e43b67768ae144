"""The machine that Wolfepack runs on: its limits, its folders, its threads and its compiler."""
