"""Deciding one claim: exact evaluation refutes, search finds a certificate, the kernel accepts it."""
