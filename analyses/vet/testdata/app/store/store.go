package store

type User struct{ Name string }

func Find(id int) (*User, error) { return nil, nil }
