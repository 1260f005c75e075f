"""Plans and escape. They only choose the point that V pulls toward."""
