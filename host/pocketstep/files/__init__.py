"""Where the board's source files are found, and how output files are written safely."""
