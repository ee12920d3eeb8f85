"""What knows nothing of taxis or graphs: compiling, files, threads and the terminal."""
