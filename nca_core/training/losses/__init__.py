"""How unlike its exemplar a picture is."""
