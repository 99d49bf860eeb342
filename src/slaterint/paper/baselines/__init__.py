"""The older ways to compute I(s), which the paper compares its closed form with or builds on."""
