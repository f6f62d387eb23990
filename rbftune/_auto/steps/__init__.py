"""The steps that `recipe.py` lists. Each takes the choice so far and returns a better one."""
