"""The formulations and the method of Andreani, Friedlander, Mello and Santos (2006)."""
