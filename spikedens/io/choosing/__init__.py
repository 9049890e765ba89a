"""What decides between candidates: which column or array plays which role."""
