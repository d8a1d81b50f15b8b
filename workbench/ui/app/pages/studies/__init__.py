"""A page for each kind of study, and what they share."""
