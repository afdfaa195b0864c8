"""How one automaton moves: its pace, rest, flow and loops. It knows cells, and nothing of layers or frames."""
