"""What a shop and a schedule are, and the checker that judges one by the other."""
