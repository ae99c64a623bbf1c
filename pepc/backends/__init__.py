"""Stage 4: `Tensors` are solved, by pepc's interior-point method or through picos, and the answer is checked."""
