package config

// Rules are the rules of the forbid check.
type Rules struct{}
