"""The flags and settings that commands share."""
