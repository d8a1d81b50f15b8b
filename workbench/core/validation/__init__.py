"""Check typed tables against a model's schema: `cells` a column, `rows` a table, and `cases` the whole."""
