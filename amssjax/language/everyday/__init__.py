"""Requests as people type them: from words to clauses, and from clauses to edits."""
