"""Each function draw_NAME returns a Matplotlib figure. None needs a display."""
