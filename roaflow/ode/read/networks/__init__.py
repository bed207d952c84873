"""Neural networks, from ONNX files."""
