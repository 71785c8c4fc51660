"""The paper's language, and the canonical wordings."""
