"""The faults that the same search looks for, the edits that mend them, and their wording."""
