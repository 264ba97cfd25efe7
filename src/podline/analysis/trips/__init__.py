"""What a case of trips and its plan amount to."""
