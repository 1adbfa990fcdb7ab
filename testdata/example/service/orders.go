// Package service stands between the API and the store.
package service

import (
	"fmt"

	"example.test/shop/store"
)

// Order looks an order up.
func Order(db *store.DB, id int) (*store.Order, error) {
	order, err := db.Find(id)
	if err != nil {
		return nil, fmt.Errorf("order %d: %w", id, err)
	}
	return order, nil
}
