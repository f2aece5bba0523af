"""Label files, context formats and questions."""
