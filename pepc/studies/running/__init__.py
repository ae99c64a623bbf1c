"""Running a sweep: its cells, where they are solved, and the file that it resumes from."""
