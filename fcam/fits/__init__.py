"""One neuron's fit, from packed input to packed result. The library and the worker share it."""
