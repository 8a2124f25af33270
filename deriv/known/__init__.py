"""Objections to a stated formula that no derivation backs: by known results, by shapes and by scales."""
