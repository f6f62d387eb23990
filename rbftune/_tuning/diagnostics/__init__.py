"""Ways in which a result can mislead. Each looks at a finished fit, and gives its warnings."""
