"""What is wrong, what to do about it, and how much of that a token may see."""
