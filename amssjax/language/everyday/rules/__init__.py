"""The words and the shapes of everyday clauses."""
