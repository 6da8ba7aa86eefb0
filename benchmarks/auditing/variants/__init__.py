"""A dispatch of two units whose model is edited with variables, terms and rows of every documented kind."""
