"""The files of the papers' examples. Where a paper gives no numbers, they are our own, and each file says so."""
