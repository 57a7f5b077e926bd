"""What the user decides. A running daemon sees it in the ledger."""
