"""The sampler for populations of study size: all pairs in a matrix, with a sum for each row."""
