"""From prices to the inputs of models: returns, daily ranges and trade events."""
