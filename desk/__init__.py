"""What a risk desk asks: top, explain, what-if and reconcile."""
