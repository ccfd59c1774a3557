//go:build cgo

package cachedb

import _ "github.com/mattn/go-sqlite3" // registers the driver

// Transactions take the write lock at once, so that waiting for it cannot deadlock.
const (
	driverName    = "sqlite3"
	driverOptions = "_busy_timeout=60000&_txlock=immediate"
)
