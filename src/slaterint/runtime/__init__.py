"""Services that know nothing of integrals: compilation, vectors, threads, memory, progress and checks."""
