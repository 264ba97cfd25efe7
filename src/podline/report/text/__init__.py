"""The sentences and numbers of answers and pages."""
