//go:build !cgo

package cachedb

import _ "modernc.org/sqlite" // without cgo, go-sqlite3 compiles and then fails at run time

const (
	driverName    = "sqlite"
	driverOptions = "_pragma=busy_timeout(60000)&_txlock=immediate"
)
