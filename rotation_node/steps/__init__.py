"""What is done to a sample: one small class for each step, and the plan that lists them."""
