"""What a fitted model keeps, and how that is written down."""
