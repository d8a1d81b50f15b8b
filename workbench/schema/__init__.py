"""What a valid table is, whether it comes from a file, an edit or a generator.

A model declares its tables with `columns`. `validation` checks a case against them: first the `limits`, then the
`cells` of each column, then the `rows` against each other. Each mistake becomes one of the `findings`.
`numerals` reads a number that is written as text, and `names` compares names.
"""
