"""Many tasks, here or on a cluster, resumable."""
