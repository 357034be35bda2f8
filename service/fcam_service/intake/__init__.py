"""From a request to a `Recording`, and on into the store. A job is a recording of one neuron."""
