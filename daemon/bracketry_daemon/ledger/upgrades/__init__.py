"""From the ledger of each release to the next."""
