"""What a plan says, to the analyst and to the participants."""
