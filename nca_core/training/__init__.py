"""Training rules from exemplars. Apart from `recipe` and `exemplar`, these modules import torch."""
