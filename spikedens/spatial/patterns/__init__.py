"""The patterns that fields make on an open floor: grids and borders."""
