"""Tables as people save them: sources → grids of cells → tables under a header → an instance."""
