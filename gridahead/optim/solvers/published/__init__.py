"""The solvers of the papers, a file each, over one encoding, one repair and one compiled cost."""
