"""The rules that every model with sites obeys: their number, their reach, unmet demand, and today's network."""
