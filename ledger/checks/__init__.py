"""What is doubtful about closes, fixings and reviews. These checks read only facts."""
