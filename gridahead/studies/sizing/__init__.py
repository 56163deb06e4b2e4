"""Which battery to buy: the same days replayed with each size, and what each is worth."""
