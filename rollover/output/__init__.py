"""Result folders, figures, and controllers for other tools."""
