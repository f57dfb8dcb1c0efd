"""Model spaces, and the backends through which the game uses them."""
