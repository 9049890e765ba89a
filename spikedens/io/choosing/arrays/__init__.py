"""The meaning of named arrays, as MATLAB and NumPy save them."""
