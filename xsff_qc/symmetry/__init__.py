"""The known group N: its elements, characters, action on sites and sector bases."""
