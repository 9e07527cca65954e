"""The flow map parameterization method. It knows no particular model."""
