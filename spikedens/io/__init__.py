"""`load` and `export`. Readers find what a file holds; `load` converts, pairs and checks it."""
