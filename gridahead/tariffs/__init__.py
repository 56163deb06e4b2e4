"""What the grid charges: prices by step, demand charges, and the bill."""
