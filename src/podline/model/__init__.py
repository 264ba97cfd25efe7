"""What things are: cases, plans, costs and the rules. No solver, no files."""
