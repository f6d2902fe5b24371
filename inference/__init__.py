"""What is computed: engines, losses, quantities, prediction, checks and studies."""
