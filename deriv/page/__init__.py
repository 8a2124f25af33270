"""What a page means. A step passes through discourse, evidence, readings, repairs and checking."""
