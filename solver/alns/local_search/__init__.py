"""Local search operators: each rearranges routes without taking tasks out."""
