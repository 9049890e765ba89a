"""Models of the conditional intensity λ(t | x, H)."""
