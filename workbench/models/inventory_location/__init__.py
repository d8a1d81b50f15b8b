"""Which warehouses to open and which serves each customer, counting cycle and safety stock (Cabrera et al.)."""
