"""Field sheets kept by hand: a title block over one or more blocks of readings."""
