"""One reader for each kind of table, whether it is a user's, a terminal's or an exchange's."""
