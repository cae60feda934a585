"""What a shop is made of."""
