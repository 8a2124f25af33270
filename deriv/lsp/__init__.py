"""A language server: diagnostics, fixes and hovers for an editor."""
