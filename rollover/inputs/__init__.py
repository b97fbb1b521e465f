"""Files to checked, frozen values in SI."""
