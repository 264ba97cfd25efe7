"""What every method is handed, and the tools that several of them use."""
