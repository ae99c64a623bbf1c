"""The intermediate representation: exact numbers, block-tagged vectors and scalars, and the model made of them."""
