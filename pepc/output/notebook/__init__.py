"""What a notebook shows of pepc's objects, and what pepc asks of the IPython shell that runs it."""
