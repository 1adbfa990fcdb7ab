// Package store keeps orders.
package store

// An Order is one sale.
type Order struct {
	ID       int
	Customer string
}

// A DB holds orders in memory.
type DB struct{ Orders []Order }

// Find returns the order with the given number, or nil if there is none.
func (db *DB) Find(id int) (*Order, error) {
	for i := range db.Orders {
		if db.Orders[i].ID == id {
			return &db.Orders[i], nil
		}
	}
	return nil, nil
}
