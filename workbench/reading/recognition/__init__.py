"""Which model, tables and columns the sheets mean: by their names, by planners' words and by their cells."""
