"""What a cellular automaton is: a graph, a rule, its maps, and which cells fire."""
