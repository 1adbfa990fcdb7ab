package config

// LeakModels describe libraries to the leak check.
type LeakModels struct{}
