"""The paper's studies, rerun on generated lines."""
