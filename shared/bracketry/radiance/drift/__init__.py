"""How each frame departs from the one response: in balance, in tone, and from place to place."""
