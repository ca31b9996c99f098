from support.nights import first_night, four_nights, inputs  # noqa: F401
