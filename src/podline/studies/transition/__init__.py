"""The study of a change from diesel to battery buses: `compare` on a case of trips."""
