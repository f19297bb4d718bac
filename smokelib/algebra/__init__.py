"""Signs, elimination and deadlines. Nothing here knows a model."""
