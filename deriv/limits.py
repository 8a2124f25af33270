"""The limits on input. Each is far above real use; docs/limits.md says what happens past them."""

FILE_BYTES = 10_000_000  # one file, and also a file together with all that it inputs
FILE_TOKENS = 1_500_000  # TeX tokens read or expanded for one file
FORMULA_TOKENS = 50_000  # tokens of one formula, counting every round of macro expansion
NESTING = 64  # brackets, braces and environments inside one another
INPUT_DEPTH = 32  # files that input one another
INPUT_FILES = 2_000  # `\input` commands followed for one file
STEP_SECONDS = 10  # of processor time for one step of `deriv check`, should its counted budgets not end it
MEMORY_BYTES = 800_000_000  # likewise
