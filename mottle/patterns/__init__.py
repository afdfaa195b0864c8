"""Finding the shipped pattern that is most like a picture, and giving it the picture's colours."""
