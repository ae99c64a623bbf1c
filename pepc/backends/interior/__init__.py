"""pepc's own solver: a primal-dual interior-point method with constraint generation."""
