"""What `welltrace serve` keeps going: the schedule, and the process that carries out its runs."""
