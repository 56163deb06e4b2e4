"""The one simulator, and the ledger of bills and savings."""
