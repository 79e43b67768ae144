"""The workspace on disk: specs, the run table, studies and kept bounds."""
