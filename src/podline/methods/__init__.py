"""The solution methods, behind one signature."""
