"""Running a trial: where it is placed, the coordinator, and the referee."""
