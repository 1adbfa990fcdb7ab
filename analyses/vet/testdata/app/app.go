package app

import "example.test/app/store"

func Name(id int) string {
	u, _ := store.Find(id)
	return u.Name
}
