"""What members receive for a day. Each file is made from the final alone, and is the same every time."""
