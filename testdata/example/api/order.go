// Package api answers requests.
package api

import (
	"example.test/shop/service"
	"example.test/shop/store"
)

// Show describes an order. It crashes when there is no such order.
func Show(db *store.DB, id int) (string, error) {
	order, err := service.Order(db, id)
	if err != nil {
		return "", err
	}
	return "ordered by " + order.Customer, nil
}

// Ping tells that the API is up.
func Ping() string {
	return "pong"
}
