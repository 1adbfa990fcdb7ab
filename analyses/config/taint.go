package config

// TaintModels describe libraries to the taint check.
type TaintModels struct{}
