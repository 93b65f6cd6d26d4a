"""Laws, inputs, units, sampling designs, the model protocol and errors."""
