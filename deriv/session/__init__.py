"""Running checks: which files, with which settings, from the cache, on several cores, again and again."""
