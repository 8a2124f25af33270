from tests.proofs.written import prove  # noqa: F401
