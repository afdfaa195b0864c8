"""Running a rule on a graph, on whichever backend is fastest."""
