"""Network design (Rahimi et al.): which plants and warehouses to open, at which level, and how goods flow."""
