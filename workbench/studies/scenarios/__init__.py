"""What-if studies: edits to a case, and what they change."""
