"""Cases, the assembly of processes, the time loop and the run folder."""
