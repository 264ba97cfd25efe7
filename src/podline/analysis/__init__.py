"""What a plan amounts to: its ledger, blocks, power, headways and riders."""
