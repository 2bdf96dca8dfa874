"""All that makes a network. Only this room, the adapters and the recognisers import PyTorch."""
