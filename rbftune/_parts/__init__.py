"""What all kinds of part share."""
