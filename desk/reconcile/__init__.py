"""Our final against the clearing corporation's statement."""
