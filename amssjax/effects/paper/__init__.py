"""The paper's own effects and terms, and the effects that a network can be taught."""
