"""Users' files in; members' reports and the day's folder out."""
