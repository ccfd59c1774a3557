package cachedb

import "database/sql"

// Record is a value that a caller keeps in the index on this machine, such as
// what it knows of its own files. Records are not evicted, but go with the cache.
type Record struct {
	Scope, Name string
	Value       []byte // nil deletes the record
}

// Records returns the sound records of a scope, by name.
func (c *Cache) Records(scope string) []Record {
	return c.records(scope, `SELECT name, value, checksum FROM records WHERE scope = ? ORDER BY name`, scope)
}

// Record returns one record's value, or nil.
func (c *Cache) Record(scope, name string) []byte {
	for _, record := range c.records(scope, `SELECT name, value, checksum FROM records WHERE scope = ? AND name = ?`, scope, name) {
		return record.Value
	}
	return nil
}

func (c *Cache) records(scope, query string, args ...any) (records []Record) {
	c.index.read(func(rows *sql.Rows) error {
		record := Record{Scope: scope}
		var sum int64
		err := rows.Scan(&record.Name, &record.Value, &sum)
		if err == nil && sum == checksum(record.Value) {
			records = append(records, record)
		}
		return err
	}, query, args...)
	return records
}

// SetRecords writes and deletes records, all or none.
func (c *Cache) SetRecords(records ...Record) {
	c.index.write(func(tx *sql.Tx) (err error) {
		for _, r := range records {
			if r.Value == nil {
				_, err = tx.Exec(`DELETE FROM records WHERE scope = ? AND name = ?`, r.Scope, r.Name)
			} else {
				_, err = tx.Exec(`INSERT OR REPLACE INTO records (scope, name, value, checksum) VALUES (?, ?, ?, ?)`,
					r.Scope, r.Name, r.Value, checksum(r.Value))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
