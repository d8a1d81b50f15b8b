"""Check typed tables against a model's schema: `cells` a column, and `cases` the rows and the whole."""
