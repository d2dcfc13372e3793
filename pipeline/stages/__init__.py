"""Read, compute, gate, publish. The only place that joins files, mathematics and the warehouse."""
