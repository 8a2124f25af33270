"""Looking for a certificate. Nothing here is trusted: the kernel replays what is found."""
