"""Supplier selection with pricing, under the traditional policy or vendor-managed inventory (Sohrabi et al. 2016)."""
