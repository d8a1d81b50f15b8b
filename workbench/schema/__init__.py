"""What a valid table is: its columns, cells and limits, and the findings on one that is not."""
