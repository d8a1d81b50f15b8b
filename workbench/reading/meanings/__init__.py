"""Decide what each block and each of its columns means, by the evidence in its cells and then by its words."""
