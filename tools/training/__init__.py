"""The parts of tools/train_basis.py."""
