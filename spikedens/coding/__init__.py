"""What a cell codes: variables, labels, rhythm, and change between sessions."""
